import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { startTqlc, tqlc, waitFor } from '../support/processes.ts';

const FILES = 12;
const ROWS_PER_FILE = 500;

const APPLICATION = `
  CREATE SOURCE Input USING FileReader (directory: 'in', wildcard: '*.csv') PARSE USING DSVParser () OUTPUT TO Raw;
  CREATE CQ Parse INSERT INTO Typed SELECT TO_INT(data[0]) AS k, TO_LONG(data[1]) AS n FROM Raw;
  CREATE JUMPING WINDOW Sevens OVER Typed KEEP 7 ROWS PARTITION BY k;
  CREATE CQ Total INSERT INTO Totals SELECT k, FIRST(n) AS opened, SUM(n) AS total FROM Sevens GROUP BY k;
  CREATE TARGET Out USING FileWriter (directory: 'out', filename: 't.json', rolloverPolicy: 'eventcount:20')
  FORMAT USING JSONFormatter (EventsAsArrayOfJsonObjects: false) INPUT FROM Totals;`;

test('a run that is killed again and again leaves each output row once', async () => {
  const rows = (file: number) =>
    Array.from(
      { length: ROWS_PER_FILE },
      (_, row) => `${(row * 7 + file) % 13},${file * ROWS_PER_FILE + row}\n`,
    ).join('');
  const inputs = Object.fromEntries(
    Array.from({ length: FILES }, (_, file) => [`in/${100 + file}.csv`, rows(file)]),
  );
  const cwd = scratchFolder({ 'app.tql': APPLICATION, ...inputs });
  const written = () => readdirSync(join(cwd, 'out')).filter((name) => name.endsWith('.json'));
  const words = ['run', 'app.tql', '--state', 'state', '--lanes', '3'];

  let killedMidway = 0;
  for (const files of [1, 6, 12, 20, 28]) {
    const run = startTqlc(words, { cwd });
    await waitFor('output', () => written().length >= files, 30_000, 1);
    await run.stop('SIGKILL');
    killedMidway += Number(run.child.signalCode === 'SIGKILL');
  }
  expect(killedMidway).toBeGreaterThan(1);
  expect((await tqlc([...words, '--drain'], { cwd })).status).toBe(0);

  const expected = (await tqlc(['run', 'app.tql', '--print', 'Totals'], { cwd })).stdout
    .trim()
    .split('\n');
  expect(
    written()
      .flatMap((name) =>
        readFileSync(join(cwd, 'out', name), 'utf8')
          .trim()
          .split('\n'),
      )
      .sort(),
  ).toEqual(expected.sort());
});

test('a second process is kept out of a state folder', async () => {
  const cwd = scratchFolder({
    'app.tql': APPLICATION.replace("'*.csv'", "'*.csv', positionByEOF: false"),
    'in/a.csv': '1,1\n',
  });
  const words = ['run', 'app.tql', '--state', 'state'];
  const first = startTqlc([...words, '--follow', '--print', 'Typed'], { cwd });
  try {
    await waitFor('the first run', () => first.output.stdout);
    expect(await tqlc(words, { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`in use by process ${first.child.pid}`),
    });
  } finally {
    await first.stop('SIGINT');
  }
  expect((await first.finished).status).toBe(0);
});
