import { expect, test } from 'vitest';
import { runTql } from '../support/tql.ts';

async function runWith(field: string, statement: string) {
  const code = `
    import type { Context } from 'tqlc/extension';
    export class Keeper {
      private held = ${field};
      process(event: { id: string }, context: Context<{ id: string }>): void {
        ${statement};
        context.send(event);
      }
    }`;
  return runTql(
    `IMPORT './keeper.ts';
     CREATE STREAM Ids (id String);
     CREATE OPEN PROCESSOR Keep USING Keeper () INSERT INTO Kept FROM Ids;`,
    { files: { 'keeper.ts': code }, feed: [{ stream: 'Ids', event: { id: 'a' } }] },
  );
}

test.each([
  ['new Map<string, number>()', 'this.held.set(event.id, 1)'],
  ['{ seen: new Set<string>() }', 'this.held.seen.add(event.id)'],
  ['[] as string[]', 'this.held.push(event.id)'],
  ["new Map([['a', { count: 0 }]])", "this.held.get('a')!.count++"],
])(
  'state in a field that is %s fails its event, since it would not last',
  async (field, change) => {
    const { rows } = await runWith(field, change);
    expect(rows('Kept')).toEqual([]);
    expect(rows('exceptions')).toMatchObject([
      { message: expect.stringContaining('context.state') },
    ]);
  },
);

test('fields can be read, and a regex in one still works', async () => {
  const { rows } = await runWith(
    "{ names: new Map([['a', 'Ann']]), vowels: /[aeiou]/gi }",
    "event.id = this.held.names.get(event.id)!.replace(this.held.vowels, '_')",
  );
  expect(rows('Kept')).toEqual([{ id: '_nn' }]);
});
