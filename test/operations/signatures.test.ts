// State is found by stage names, and is trusted only under the digest that it was stored with. Digests are
// made from checked expressions, so even renaming a runtime function would strand what users have stored.
// The fixture is written once, as that of formats.test.ts is. If this fails, mend the compiler.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileOrThrow } from '../../compiler/compile.ts';
import { ROOT } from '../support/paths.ts';

const FIXTURE = join(ROOT, 'test/fixtures/format-1/signatures.json');

function signaturesOf(application: string) {
  return compileOrThrow([join(ROOT, application)], {}).spec.stages.flatMap(
    ({ name, ports, keepers }) => [
      ...ports.map((port) => `${name} takes ${port}`),
      ...keepers.map((keeper) => `${name} keeps ${keeper.keeps} ${keeper.name} ${keeper.digest}`),
    ],
  );
}

function writeFixture() {
  const applications = ['test/cases', 'examples'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((path) => path.endsWith('app.tql'))
      .map((path) => `${folder}/${path}`),
  );
  const entries = applications.sort().map((path) => [path, signaturesOf(path)]);
  writeFileSync(FIXTURE, `${JSON.stringify(Object.fromEntries(entries), null, 1)}\n`);
}

test('the cases and examples keep their state where format 1 did, under the same digests', () => {
  if (process.env.NEW_FIXTURE === 'format-1') writeFixture();
  const stored = Object.entries(JSON.parse(readFileSync(FIXTURE, 'utf8')));
  expect(stored.length).toBeGreaterThan(50);
  for (const [path, signatures] of stored) expect(signaturesOf(path), path).toEqual(signatures);
});
