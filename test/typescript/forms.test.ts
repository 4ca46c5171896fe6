import { expect, test } from 'vitest';
import { runTql } from '../support/tql.ts';

const call = (code: string) =>
  runTql(
    `IMPORT './f.ts'; CREATE STREAM S (id String, size Double);
     CREATE CQ Q INSERT INTO T SELECT f(s) FROM S s;`,
    {
      files: { 'f.ts': `interface Row { id: string; size: number; note: string }\n${code}` },
      feed: [{ stream: 'S', event: { id: 'a', size: 2 } }],
    },
  );

test.each([
  ["(row: Partial<Row>): Pick<Row, 'id' | 'size'> => row", { id: 'a', size: 2 }],
  ["(row: Omit<Row, 'note'>): Omit<Required<Row>, 'note' | 'id'> => row", { size: 2 }],
  [
    '({ id }: { id: string }): { id: string; constructor?: string } => ({ id })',
    { id: 'a', constructor: null },
  ],
])('%s', async (code, row) => {
  expect((await call(`export const f = ${code};`)).lines('T')).toEqual([JSON.stringify(row)]);
});

test('an object that is thrown shows its members', async () => {
  const { rows } = await call(
    'export function f(row: { id: string }): string { throw { code: 7 }; }',
  );
  expect(rows('exceptions')).toMatchObject([{ message: 'f: { code: 7 }' }]);
});

test('a function that another makes is refused as such, and not as unknown', async () => {
  await expect(call('export const f = JSON.stringify.bind(JSON);')).rejects.toThrow(
    'f is exported, but',
  );
});
