import { readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { scratchFolder, writeFiles } from '../support/paths.ts';
import { runTql } from '../support/tql.ts';

function application(properties: string) {
  return `
    CREATE TYPE T (name String);
    CREATE SOURCE s USING FileReader (wildcard: 'in*.json') PARSE USING JSONParser (eventType: 'T') OUTPUT TO r;
    CREATE TARGET t USING FileWriter (${properties}) FORMAT USING DSVFormatter () INPUT FROM r;`;
}

function input(...names: (string | null)[]) {
  return JSON.stringify(names.map((name) => ({ name })));
}

function filesUnder(folder: string) {
  const names = readdirSync(folder, { recursive: true }) as string[];
  const files = names.filter((name) => statSync(join(folder, name)).isFile()).sort();
  return Object.fromEntries(
    files.map((name) => [name, readFileSync(join(folder, name), 'latin1')]),
  );
}

async function run(folder: string, properties: string, options = {}) {
  const messages: string[] = [];
  const log = (_level, message) => messages.push(message);
  const { rows } = await runTql(application(properties), { folder, log, ...options });
  return { messages, exceptions: rows('exceptions') };
}

test.each([
  "directory: 'a/b/out/%name%', filename: 'f'",
  "directory: 'a/b/out', filename: '%name%'",
])('no value leaves the folder or takes the file of another (%s)', async (properties) => {
  const names = [
    '..',
    '../x',
    '../../x',
    '/x',
    'x/y',
    'x%2Fy',
    '..\\x',
    '.',
    '',
    'C:',
    'a\0',
    'x',
    'x.00',
    '\ud800',
    '\ud801',
  ];
  const folder = scratchFolder({
    'in.json': input(...names, 'x'.repeat(300)),
    'a/b/out/.keep': '',
  });
  const { exceptions } = await run(folder, properties);
  const written = Object.keys(filesUnder(folder)).filter(
    (name) => !/^(app\.tql|in\.json|.*\.keep)$/.test(name),
  );
  expect(written.filter((name) => !name.startsWith('a/b/out/'))).toEqual([]);
  expect(written).toHaveLength(names.length);
  expect(exceptions).toMatchObject([{ message: expect.stringMatching(/too long/) }]);
});

test.each(['o.csv', '%name%.csv'])(
  'a fresh run removes the files %s of an earlier one, and says so',
  async (name) => {
    const properties = `directory: 'out', filename: '${name}', rolloverpolicy: 'eventcount:1'`;
    const others = { 'o.2026.csv': 'mine', 'other.00.csv': 'mine' };
    const folder = scratchFolder({ 'in.json': input('o', 'o', 'o'), 'out/o.3.00.csv': 'lane 3' });
    writeFiles(join(folder, 'out'), others);
    await run(folder, properties);
    writeFiles(folder, { 'in.json': input('o') });
    const { messages } = await run(folder, properties, { faults: 2 });
    expect(filesUnder(join(folder, 'out'))).toEqual({ 'o.00.csv': 'o\n', ...others });
    expect(messages).toContainEqual(expect.stringMatching(/earlier run: o\.00\.csv and 2 more/));
  },
);

test('a resumed run numbers on, and removes nothing', async () => {
  const folder = scratchFolder({ 'in1.json': input('a'), 'out/.keep': '' });
  const state = join(folder, 'state');
  await run(folder, "directory: 'out', filename: 'o.csv'", { state });
  writeFiles(folder, { 'in2.json': input('b') });
  await run(folder, "directory: 'out', filename: 'o.csv'", { state });
  expect(filesUnder(join(folder, 'out'))).toEqual({
    '.keep': '',
    'o.00.csv': 'a\n',
    'o.01.csv': 'b\n',
  });
});

test('a run whose state folder has been lost removes and overwrites nothing', async () => {
  const properties = "directory: 'out', filename: 'o.csv', rolloverpolicy: 'eventcount:1'";
  const folder = scratchFolder({ 'in.json': input('a', 'b'), 'out/.keep': '' });
  await run(folder, properties, { state: scratchFolder() });
  writeFiles(folder, { 'in.json': input('c') });
  await expect(run(folder, properties, { state: scratchFolder() })).rejects.toThrow('overwrite');
  expect(filesUnder(join(folder, 'out'))).toMatchObject({ 'o.00.csv': 'a\n', 'o.01.csv': 'b\n' });
  await run(folder, properties, { state: scratchFolder(), isStateTemporary: true });
  expect(filesUnder(join(folder, 'out'))).toEqual({ '.keep': '', 'o.00.csv': 'c\n' });
});

test("a fresh run does not take its own files for an earlier run's lanes", async () => {
  const names = [...Array.from({ length: 12 }, (_, minor) => `1.${minor}`), '1'];
  const folder = scratchFolder({ 'in.json': input(...names), 'out/1.5.00.csv': 'old' });
  await run(folder, "directory: 'out', filename: '%name%.csv', rolloverpolicy: 'eventcount:1'");
  expect(filesUnder(join(folder, 'out'))).toEqual(
    Object.fromEntries(names.map((name) => [`${name}.00.csv`, `${name}\n`])),
  );
});

test('the removals of many series are told in a few lines', async () => {
  const folder = scratchFolder({ 'in.json': input(...'abcdefg'), 'out/.keep': '' });
  await run(folder, "directory: 'out', filename: '%name%.csv'");
  const { messages } = await run(folder, "directory: 'out', filename: '%name%.csv'");
  expect(messages).toHaveLength(5);
  expect(messages.at(-1)).toContain('not listed');
});

test('a renamed target halts before it overwrites a file, and goes on once that is moved', async () => {
  const folder = scratchFolder({ 'in1.json': input('a'), 'out/.keep': '' });
  const options = { folder, state: join(folder, 'state') };
  const tql = application("directory: 'out', filename: 'o.csv'");
  const renamed = tql.replace('TARGET t', 'TARGET u');
  await runTql(tql, options);
  writeFiles(folder, { 'in2.json': input('b') });
  await expect(runTql(renamed, options)).rejects.toThrow(/u .* would overwrite o\.00\.csv/);
  renameSync(join(folder, 'out/o.00.csv'), join(folder, 'out/kept'));
  await runTql(renamed, options);
  expect(filesUnder(join(folder, 'out'))).toEqual({ '.keep': '', kept: 'a\n', 'o.00.csv': 'b\n' });
});

test.each(['o.csv', 'o.csv.gz'])('gzip gives %s one .gz, under faults too', async (name) => {
  const folder = scratchFolder({ 'in.json': input('a', 'b', 'c'), 'out/.keep': '' });
  const policy = "rolloverpolicy: 'EventCountRollingPolicy,eventcount:2,sequencestart:1'";
  await run(folder, `directory: 'out', filename: '${name}', compressiontype: 'GZIP', ${policy}`, {
    faults: 3,
  });
  const unpacked = (file) => gunzipSync(readFileSync(join(folder, 'out', file))).toString();
  expect(readdirSync(join(folder, 'out')).sort()).toEqual(['.keep', 'o.01.csv.gz', 'o.02.csv.gz']);
  expect([unpacked('o.01.csv.gz'), unpacked('o.02.csv.gz')]).toEqual(['a\nb\n', 'c\n']);
});

test.each(['o.csv', '%@metadata(FileName)%.csv'])(
  'a source does not read the %s that it feeds',
  async (name) => {
    const messages: string[] = [];
    const { rows } = await runTql(
      `CREATE SOURCE s USING FileReader (wildcard: '*.csv') PARSE USING DSVParser () OUTPUT TO r;
     CREATE TARGET t USING FileWriter (filename: '${name}', rolloverpolicy: 'eventcount:1')
     FORMAT USING DSVFormatter () INPUT FROM r;`,
      { files: { 'in.csv': 'a\nb\n' }, log: (_, message) => messages.push(message) },
    );
    expect(rows('r')).toHaveLength(2);
    expect(messages).toEqual([expect.stringMatching(/00\.csv is not read/)]);
  },
);

test('a source reads the files of a target that another source feeds', async () => {
  const { rows } = await runTql(
    `${application("filename: 'o.csv', rolloverpolicy: 'eventcount:1'")}
     CREATE SOURCE back USING FileReader (wildcard: '*.csv') PARSE USING DSVParser () OUTPUT TO again;`,
    { files: { 'in.json': input('a'), 'first.csv': 'b\n' } },
  );
  expect(
    rows('again')
      .map(({ data }) => data[0])
      .sort(),
  ).toEqual(['a', 'b']);
});
