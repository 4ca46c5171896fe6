import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, scratchFolder } from '../support/paths.ts';
import { mustRun, tqlc } from '../support/processes.ts';

const POS = join(ROOT, 'examples/pos/app.tql');

const APPLICATION = `CREATE SOURCE Input USING KinesisReader (streamName: '$stream') PARSE USING DSVParser () OUTPUT TO Raw;
CREATE CQ Parse INSERT INTO Typed SELECT TO_LONG(data[0]) AS id, TO_DATE(data[1]) AS ts FROM Raw;
CREATE TARGET Warehouse USING BigQueryWriter () INPUT FROM Typed;`;

function project(files: Record<string, string> = {}) {
  const cwd = scratchFolder({
    'app.tql': APPLICATION,
    'in.csv': '9007199254740993,2026-03-01 08:00\nx,\n',
    ...files,
  });
  return (...words: string[]) => tqlc(words, { cwd, env: { TZ: 'America/Denver' } });
}

describe('tqlc', () => {
  test.each([
    [[], 'Give a command'],
    [['chekc'], 'Did you mean check?'],
    [['run'], 'FILE is missing'],
    [['run', 'app.tql', '--lane', '2'], 'Did you mean --lanes?'],
    [['run', 'app.tql', '--lanes', '0'], '--lanes takes a whole number from 1 to 256'],
    [['run', 'app.tql', '--timezone', 'Nowhere'], 'no time zone Nowhere'],
  ])('ends with 2 on wrong usage: %j', async (words, message) => {
    expect(await project()(...words)).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test('check reports every error, as text or as JSON, and --syntax only those of syntax', async () => {
    const run = project();
    const text = await run('check', 'app.tql');
    expect([text.status, text.stdout]).toEqual([1, '']);
    expect(text.stderr).toMatchInlineSnapshot(`
      "app.tql:1:54: error[unknown-variable]: There is no property variable stream
        1 | CREATE SOURCE Input USING KinesisReader (streamName: '$stream') PARSE USING DSVParser () OUTPUT TO Raw;
          |                                                      ^^^^^^^^^
          = Define it with CREATE PROPERTYVARIABLE, or pass --var stream=VALUE.

      app.tql:3:31: error[unknown-adapter]: tqlc has no writer BigQueryWriter
        3 | CREATE TARGET Warehouse USING BigQueryWriter () INPUT FROM Typed;
          |                               ^^^^^^^^^^^^^^
          = Write JSON or Avro files with S3Writer, and let the warehouse load them. To try the rest, run with --print STREAM.

      2 errors, 0 warnings
      "
    `);
    expect(
      JSON.parse((await run('check', 'app.tql', '--json', '--var', 'stream=s')).stdout),
    ).toMatchObject([
      {
        file: 'app.tql',
        line: 3,
        column: 31,
        severity: 'error',
        code: 'unknown-adapter',
        message: 'tqlc has no writer BigQueryWriter',
      },
    ]);
    expect((await run('check', 'app.tql', '--syntax')).status).toBe(0);
  });

  test('run prints a stream from an input file, in the time zone asked for, with no adapter running', async () => {
    const run = project();
    const words = ['run', 'app.tql', '--input', 'input=in.csv', '--print'];
    expect(await run(...words, 'typed')).toEqual({
      status: 0,
      stdout: '{"id":9007199254740993,"ts":"2026-03-01T08:00:00.000Z"}\n',
      stderr: expect.stringMatching(
        /NumberFormatException in Parse \(app.tql:2\)[\s\S]*2 events in .*, 1 exception/,
      ),
    });
    expect(
      (await run(...words, 'Typed', '--timezone', 'Asia/Tokyo', '--faults', '1')).stdout,
    ).toContain('2026-02-28T23:00:00.000Z');
    expect(JSON.parse((await run(...words, 'exceptions')).stdout)).toMatchObject({
      type: 'NumberFormatException',
      component: 'Parse',
    });
    expect(await run(...words, 'Typo')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no stream or store Typo'),
    });
  });

  test('run names the faulty line of a feed before it runs any', async () => {
    const run = project({
      'feed.jsonl': '{"stream": "Typed", "event": {"id": 1}}\n{"stream": "Typed"}\n',
    });
    expect(await run('run', 'app.tql', '--feed', 'feed.jsonl', '--print', 'Typed')).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('feed.jsonl:2'),
    });
  });

  test('test shows the rows that differ, and compares whole numbers in every digit', async () => {
    const run = project({
      'case/app.tql': 'CREATE STREAM S (id Long, x Double);',
      'case/feed.jsonl':
        '{"stream": "S", "event": {"id": 9007199254740993, "x": 0.1}}\n{"stream": "S", "event": {"id": 1, "x": 0.3}}',
      'case/expected/S.jsonl':
        '{"x": 0.30000000000000004, "id": 1}\n{"id": 9007199254740992, "x": 0.1}',
    });
    expect(await run('test', '.')).toMatchObject({
      status: 1,
      stdout:
        'FAIL case\n     S lacks {"id":9007199254740992,"x":0.1}\n     S has too {"id":9007199254740993,"x":0.1}\n0 passed, 1 failed\n',
    });
  });

  test('explain and build describe the same stages', async () => {
    const out = scratchFolder();
    const explained = JSON.parse((await tqlc(['explain', POS, '--json'])).stdout);
    expect(explained).toMatchObject({
      stages: [
        { name: 'Terminals', scales: false },
        { name: 'TransactionsByMerchantId', key: 'merchantId' },
        { name: 'ActivitiesByCategory' },
      ],
      links: [{ name: 'TransactionsByMerchantId' }, { name: 'ActivitiesByCategory' }],
    });
    expect((await tqlc(['build', POS, '--out', out])).status).toBe(0);
    const { stages } = JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
    expect(
      stages.map(({ bundle }: { bundle: string }) => existsSync(join(out, bundle, 'index.mjs'))),
    ).toEqual([true, true, true]);
  });

  test('the POS example accounts for every transaction, the same over lanes under faults', async () => {
    const folder = scratchFolder();
    await mustRun(process.execPath, [join(ROOT, 'examples/pos/generate.mjs'), '5000', '1', folder]);
    const input = join(folder, 'in/transactions.csv');
    const words = ['run', POS, '--input', `Terminals=${input}`, '--print', 'CategoryTotals'];
    const { stdout } = await tqlc(words);
    const rows = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const amounts = readFileSync(input, 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => Number(line.split(',')[4]));
    expect(rows.reduce((sum, { sales }) => sum + sales, 0)).toBe(5000);
    expect(rows.reduce((sum, { total }) => sum + total, 0)).toBeCloseTo(
      amounts.reduce((sum, amount) => sum + amount),
      4,
    );
    expect(await tqlc([...words, '--lanes', '7', '--faults', '3'])).toMatchObject({
      stdout,
      stderr: expect.stringMatching(/[1-9]\d* faults injected/),
    });
  });
});
