import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { buildEdgeFile } from '../../cli/edge/bundle.ts';
import { run } from '../../cli/index.ts';
import { starterFiles } from '../../cli/init/starter.ts';
import { compileOrThrow } from '../../compiler/compile.ts';
import { scratchFolder, writeFiles } from '../support/paths.ts';
import { mustRun, TQLC, tqlc } from '../support/processes.ts';
import { checkTql } from '../support/tql.ts';

test('init makes a project whose test passes, and overwrites nothing', async () => {
  const cwd = scratchFolder({ 'README.md': 'Mine' });
  const { status, stderr } = await tqlc(['init'], { cwd });
  expect([status, readFileSync(join(cwd, 'README.md'), 'utf8')]).toEqual([0, 'Mine']);
  expect(stderr).toContain('README.md exists');
  expect((await tqlc(['test', '.'], { cwd })).stdout).toContain('1 passed');
});

test('a program runs an application, and hears of its own failures', async () => {
  const path = join(scratchFolder(starterFiles()), 'app.tql');
  const totals: number[] = [];
  const on = { shoptotals: (json: string) => totals.push(JSON.parse(json).total) };
  expect(await run(path, { on })).toMatchObject({ events: 7, exceptions: 0 });
  expect(totals.sort()).toEqual([45.75, 682.5, 93.25, 980]);
  const failing = { LargeOrders: () => Promise.reject(new Error('mine')) };
  await expect(run(path, { on: failing })).rejects.toThrow('A listener has failed: mine');
});

/** Writes down every module that Node resolves, by `import` and by `require`. */
const RECORDER = {
  'hooks.mjs': `import { appendFileSync } from 'node:fs';
    export async function resolve(specifier, context, next) {
      const found = await next(specifier, context);
      appendFileSync('loaded.txt', found.url + '\\n');
      return found;
    }`,
  'record.mjs': `import { appendFileSync } from 'node:fs';
    import { createRequire, register } from 'node:module';
    register('./hooks.mjs', import.meta.url);
    process.on('exit', () => appendFileSync('loaded.txt', Object.keys(createRequire(import.meta.url).cache).join('\\n')));`,
};

test.each([
  ['check app.tql', false],
  ['run app.tql --state state', false],
  ['agent --help', true],
])('tqlc %s loads CDK or the AWS SDK: %s', async (words, loads) => {
  const cwd = scratchFolder({ ...starterFiles(), ...RECORDER });
  await mustRun(process.execPath, ['--import', './record.mjs', TQLC, ...words.split(' ')], { cwd });
  const loaded = readFileSync(join(cwd, 'loaded.txt'), 'utf8');
  expect(/node_modules\/(aws-cdk|constructs|@aws-sdk|@smithy)/.test(loaded)).toBe(loads);
});

const ENRICHING = `IMPORT './shout.ts';
  CREATE APPLICATION Shop;
  CREATE SOURCE Sales USING FileReader (directory: 'in', wildcard: '*.csv') PARSE USING DSVParser () OUTPUT TO Raw;
  CREATE TYPE Item (id String KEY, label String);
  CREATE CACHE Items USING FileReader (directory: 'lookup', wildcard: 'items.csv')
  PARSE USING DSVParser () QUERY (keytomap: 'id') OF Item;
  CREATE CQ Enrich INSERT INTO Named SELECT shout(i.label) AS label FROM Raw r, Items i WHERE TO_STRING(r.data[0]) = i.id;
  CREATE JUMPING WINDOW Pairs OVER Named KEEP 2 ROWS PARTITION BY label;
  CREATE CQ Tally INSERT INTO Counts SELECT label, COUNT(*) AS n FROM Pairs GROUP BY label;
  CREATE TARGET Out USING FileWriter (directory: 'out', filename: 'counts.csv') FORMAT USING DSVFormatter () INPUT FROM Counts;`;

test('an edge file runs alone, with its cache and TypeScript, on the paths and state of where it runs', async () => {
  const project = scratchFolder({
    'app.tql': ENRICHING,
    'shout.ts': 'export function shout(text: string): string { return text.toUpperCase(); }',
    'lookup/items.csv': '1,tea\n2,cake',
    'in/not-these.csv': '2\n2\n',
  });
  const built = buildEdgeFile(
    compileOrThrow([join(project, 'app.tql')], { target: 'edge' }),
    project,
  );
  for (const trace of [basename(project), 'runtime/hosts'])
    expect(readFileSync(built, 'utf8').includes(trace)).toBe(false);
  const cwd = scratchFolder({ 'in/a.csv': '1\n2\n' });
  cpSync(built, join(cwd, 'shop.mjs'));
  await mustRun(process.execPath, ['shop.mjs', '--state', 'state'], { cwd });
  writeFiles(cwd, { 'in/b.csv': '1\n' });
  await mustRun(process.execPath, ['shop.mjs', '--state', 'state', '--drain'], { cwd });
  const written = readdirSync(join(cwd, 'out')).map((name) =>
    readFileSync(join(cwd, 'out', name), 'utf8'),
  );
  expect(written.join('')).toBe('TEA,2\nCAKE,1\n');
});

test("an edge file takes no literal password, nor a vault's value from the TQL", () => {
  const source = (token: string) =>
    `CREATE SOURCE Hook USING HTTPReader (Token: '${token}') PARSE USING DSVParser () OUTPUT TO Raw;`;
  expect(checkTql(source('sesame'), { target: 'edge' })).toMatchObject([
    { code: 'literal-password' },
  ]);
  const vault = "CREATE VAULT keys; WRITE INTO keys (vaultKey: 'hook', vaultValue: 'sesame');";
  const project = scratchFolder({ 'app.tql': vault + source('[[keys.hook]]') });
  const { modules } = compileOrThrow([join(project, 'app.tql')], { target: 'edge' });
  expect(modules[0].body).toContain('keys.hook');
  expect(modules[0].body).not.toContain('sesame');
});
