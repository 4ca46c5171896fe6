import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  flink,
  fromCsv,
  fromJson,
  perSecond,
  pinnedRun,
  ratio,
  report,
  requireEqual,
  SCALE,
  WORK,
} from '../measure.ts';
import { CLOSING_ID, generateNexmark } from './generate.ts';
import { FLINK_TABLES, QUERIES, type Query, TQL_SOURCE } from './queries.ts';

const EVENTS = 2_000_000 * SCALE;

function folded(rows: string[], fold: Query['fold']) {
  const kept = rows.filter((row) => !row.includes(String(CLOSING_ID)));
  if (!fold) return kept;
  const values = new Map<string, number>();
  for (const [key, value] of kept.map((row) => row.split(',')))
    values.set(key, Number(value) + (fold === 'sum' ? (values.get(key) ?? 0) : 0));
  return [...values].map(String);
}

/** A result that is updated cannot go to a file, so Flink prints it. */
function flinkScript({ columns, sql, settings = '', fold }: Query) {
  const sink =
    fold === 'last'
      ? "'connector' = 'print'"
      : "'connector' = 'filesystem', 'path' = '$DIR/flink-out', 'format' = 'csv'";
  return `${settings} ${FLINK_TABLES} CREATE TABLE results (${columns}) WITH (${sink}); INSERT INTO results ${sql};`;
}

export async function nexmark() {
  const [small, large] = [100, EVENTS].map((events) => {
    const folder = join(WORK, `nexmark-${events}`);
    generateNexmark(folder, events);
    return folder;
  });
  const queries = Object.entries(QUERIES).filter(([name]) =>
    new RegExp(process.env.BENCH_QUERIES ?? '').test(name),
  );
  const ours = queries.map(([, { tql }]) => {
    const [few, all] = [small, large].map((folder) => {
      writeFileSync(join(folder, 'app.tql'), TQL_SOURCE + tql);
      return pinnedRun(join(folder, 'app.tql'), 'Results');
    });
    return { ...all, seconds: all.seconds - few.seconds };
  });
  // The first job only warms Java's compiler up.
  const [, ...theirs] = await flink(
    [QUERIES['q2 selection'], ...queries.map(([, query]) => query)].map((query) => ({
      sql: flinkScript(query),
      small,
      large,
    })),
  );

  const ratios = queries.map(([name, { fold }], index) => {
    const [own, other] = [ours[index], theirs[index]];
    const rows =
      fold === 'last'
        ? other
            .printed()
            .flatMap((line) => /^\+[IU]\[(.*)\]$/.exec(line)?.[1].replaceAll(' ', '') ?? [])
        : other.written();
    requireEqual(name, folded(own.lines().map(fromJson), fold), folded(rows.map(fromCsv), fold));
    report(
      name,
      perSecond(EVENTS, own.seconds),
      perSecond(EVENTS, other.seconds),
      ratio(other.seconds / own.seconds),
    );
    return other.seconds / own.seconds;
  });
  report(
    'Geometric mean',
    '',
    '',
    ratio(ratios.reduce((product, each) => product * each) ** (1 / ratios.length)),
  );
}
