import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EXCEPTION_TYPES } from '../../runtime/values/errors.ts';
import { scratchFolder } from '../support/paths.ts';
import { tqlc } from '../support/processes.ts';
import { at, checkTql, runTql } from '../support/tql.ts';

const SOURCE = `CREATE SOURCE Input USING FileReader (wildcard: 'in.csv') PARSE USING DSVParser () OUTPUT TO Raw;`;
const files = { 'in.csv': 'a,1\nb,2\na,x\nb,0\na,5\n' };

function application(handler: string, value: string) {
  return `CREATE APPLICATION A EXCEPTIONHANDLER (${handler}); ${SOURCE}
    CREATE CQ Parse INSERT INTO Parsed SELECT TO_STRING(data[0]) AS k, ${value} AS v FROM Raw;
    CREATE CQ Running INSERT INTO Sums SELECT k, SUM(v) AS total, 10 / v AS ratio FROM Parsed GROUP BY k;`;
}

/** The totals that a run emits before it halts. */
async function untilHalt(tql: string, options: Parameters<typeof runTql>[1], message: RegExp) {
  const totals: number[] = [];
  const watch = {
    watches: (stream: string) => stream === 'Sums',
    receive(events: readonly { stream: string; json: string }[]) {
      totals.push(
        ...events
          .filter(({ stream }) => stream === 'Sums')
          .map(({ json }) => JSON.parse(json).total),
      );
    },
  };
  await expect(runTql(tql, { ...options, watch })).rejects.toThrow(message);
  return totals.sort();
}

describe('EXCEPTIONHANDLER', () => {
  test('takes every class with every action, and names a slip', () => {
    for (const action of ['IGNORE', 'crash', 'TERMINATE', 'STOP']) {
      expect(
        checkTql(
          `CREATE APPLICATION A EXCEPTIONHANDLER (${EXCEPTION_TYPES.map((type) => `${type}: '${action}'`)});`,
        ),
      ).toEqual([]);
    }
    expect(
      checkTql("CREATE APPLICATION A EXCEPTIONHANDLER (ArithmeticExeption: 'CRASH');"),
    ).toMatchObject([{ code: 'unknown-exception', hint: 'Did you mean ArithmeticException?' }]);
  });

  test('by default stores the event with its reason and origin, and nothing else changes', async () => {
    const { rows, summary } = await runTql(
      application("ArithmeticException: 'IGNORE'", 'TO_INT(data[1])'),
      { files },
    );
    expect(rows('Sums').map(({ total }) => total)).toEqual([1, 2, 6]);
    expect(rows('exceptions')).toMatchObject([
      {
        type: 'NumberFormatException',
        component: 'Parse',
        file: 'app.tql',
        line: 2,
        origin: 'Input/0#3',
        event: expect.stringContaining('["a","x"]'),
      },
      { type: 'ArithmeticException', component: 'Running', event: '{"k":"b","v":0}' },
    ]);
    expect(summary.exceptions).toBe(2);
  });

  test.each([{}, { lanes: 2, faults: 3 }])(
    'halts at the event, after all that came before it (%o)',
    async (options) => {
      const tql = application("NumberFormatException: 'CRASH'", 'TO_INT(data[1])');
      expect(
        await untilHalt(
          tql,
          { files, ...options },
          /Parse \(app.tql:2\) halted on NumberFormatException: "x"/,
        ),
      ).toEqual([1, 2]);
    },
  );

  test.each([
    ['a source', 'NumberFormatException', [1, 2], [1, 6]],
    ['a keyed lane', 'ArithmeticException', [1, 2], [6]],
  ])(
    'goes on from the same event after a halt in %s has been mended',
    async (_, type, before, after) => {
      const options = { files, folder: scratchFolder(), state: scratchFolder() };
      const halting = application(`${type}: 'CRASH'`, 'TO_INT(data[1])');
      expect(await untilHalt(halting, options, /halted/)).toEqual(before);
      expect(await untilHalt(halting, { ...options, files: {} }, /halted/)).toEqual([]);
      const status = await tqlc(['status', '--state', options.state]);
      expect([status.status, status.stdout]).toEqual([
        1,
        expect.stringContaining(`halted on ${type}`),
      ]);

      const mended = application(
        '',
        type === 'ArithmeticException'
          ? 'TO_INT(data[1])'
          : "CASE WHEN data[1] = 'x' THEN 0 ELSE TO_INT(data[1]) END",
      );
      const { rows } = await runTql(
        type === 'ArithmeticException' ? mended : mended.replace('10 / v', '10 + v * 0'),
        { ...options, files: {} },
      );
      expect(
        rows('Sums')
          .filter(({ k }) => k === 'a')
          .map(({ total }) => total),
      ).toEqual(after);
      expect((await tqlc(['status', '--state', options.state])).status).toBe(0);
    },
  );
});

test('an exception store with a TTL forgets older entries', async () => {
  const tql = `CREATE APPLICATION A USE EXCEPTIONSTORE TTL: '1m'; CREATE STREAM S (v Integer); CREATE CQ Q INSERT INTO T SELECT 1 / v FROM S;`;
  const state = scratchFolder();
  await runTql(tql, {
    state,
    feed: [0, 100].map((seconds) => ({ at: at(seconds), stream: 'S', event: { v: 0 } })),
  });
  const { stdout } = await tqlc(['errors', '--state', state, '--json']);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).time),
  ).toEqual([at(100)]);
});

test('errors --replay gives failed events to the mended application, each once', async () => {
  const tql = (value: string) => `${application('', value).replace(', 10 / v AS ratio', '')}
    CREATE TARGET Out USING FileWriter (filename: 'sums.json') FORMAT USING JSONFormatter (EventsAsArrayOfJsonObjects: false) INPUT FROM Sums;`;
  const folder = scratchFolder({ ...files, 'app.tql': tql('TO_INT(data[1])') });
  const run = (...words: string[]) =>
    tqlc([...words, 'app.tql', '--state', 'state'], { cwd: folder });
  expect((await run('run')).stderr).toContain('(see tqlc errors app.tql --state state)');
  expect((await run('errors', '--component', 'Prase')).stderr).toContain('some of Parse');
  expect((await run('errors')).stdout).toMatch(/NumberFormatException in Parse \(app.tql:2\): "x"/);

  writeFileSync(
    join(folder, 'app.tql'),
    tql("CASE WHEN data[1] = 'x' THEN 100 ELSE TO_INT(data[1]) END"),
  );
  expect((await run('errors', '--replay')).stderr).toContain('Replayed 1 event.');
  expect((await run('errors', '--replay')).stderr).toContain('Replayed 0 events.');
  expect(readFileSync(join(folder, 'sums.01.json'), 'utf8')).toBe('{"k":"a","total":106}\n');
  expect((await run('errors')).stdout).toBe('');
});
