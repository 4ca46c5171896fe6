// Random changes and views. Each piece of a view has its TQL, and a plain way to work it out.
import fc from 'fast-check';

export const TABLES = ['A', 'B', 'C'] as const;
export const COLUMNS = ['id', 'part', 'g', 'x'] as const;
export const KEYS = { A: ['id'], B: ['id'], C: ['id', 'part'] };

type Value = number | null;
export type Row = Record<string, Value>;
export type Tables = Record<(typeof TABLES)[number], Row[]>;
/** A row of each input by its alias. A padded input has none. */
type Joined = Record<string, Row | undefined>;

interface Piece<Input, Output> {
  sql: string;
  run(input: Input): Output;
}
type Expression = Piece<Joined, Value>;
type Columns = Record<string, Piece<Joined[], Value>>;

const pick = fc.constantFrom;
const small = fc.integer({ min: 0, max: 3 });
const table = pick(...TABLES);
const row = fc.record({
  id: fc.integer({ min: 0, max: 4 }),
  part: fc.integer({ min: 0, max: 1 }),
  g: fc.option(small, { freq: 6 }),
  x: fc.option(fc.integer({ min: -3, max: 6 }), { freq: 6 }),
});

export const change = fc.record({
  table,
  kind: fc.oneof(
    { weight: 14, arbitrary: fc.constant('put') },
    { weight: 5, arbitrary: fc.constant('move') },
    { weight: 4, arbitrary: fc.constant('delete') },
    { weight: 1, arbitrary: fc.constant('truncate') },
  ),
  row,
  former: row,
  hasBefore: fc.boolean(),
  isRepeated: fc.boolean(),
});

function column(alias: string, name: string): Expression {
  return { sql: `${alias}.${name}`, run: (joined) => joined[alias]?.[name] ?? null };
}

const OPERATORS = {
  '=': (left: number, right: number) => Number(left === right),
  '<>': (left: number, right: number) => Number(left !== right),
  '>': (left: number, right: number) => Number(left > right),
  '+': (left: number, right: number) => left + right,
  '%': (left: number, right: number) => (left % right) + 0,
};

function binary(left: Expression, sign: keyof typeof OPERATORS, right: Expression): Expression {
  return {
    sql: `${left.sql} ${sign} ${right.sql}`,
    run(joined) {
      const [first, second] = [left.run(joined), right.run(joined)];
      return first === null || second === null ? null : OPERATORS[sign](first, second);
    },
  };
}

function constant(number: number): Expression {
  return { sql: String(number), run: () => number };
}

function anyColumn(aliases: string[], names: readonly string[] = COLUMNS) {
  return fc.tuple(pick(...aliases), pick(...names)).map(([alias, name]) => column(alias, name));
}

function condition(aliases: string[]): fc.Arbitrary<Expression> {
  const value = anyColumn(aliases);
  const comparison = fc
    .tuple(value, pick('>' as const, '<>' as const), fc.oneof(value, small.map(constant)))
    .map((parts) => binary(...parts));
  const orNull = fc.tuple(comparison, value).map(([first, tested]) => ({
    sql: `(${first.sql} OR ${tested.sql} IS NULL)`,
    run: (joined: Joined) => first.run(joined) || Number(tested.run(joined) === null),
  }));
  return fc.oneof(comparison, orNull);
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const AGGREGATES = {
  SUM: sum,
  MIN: (values: number[]) => Math.min(...values),
  MAX: (values: number[]) => Math.max(...values),
  AVG: (values: number[]) => sum(values) / values.length,
};
const COUNT = { sql: 'COUNT(*)', run: (group: Joined[]) => group.length };

function valuesOf(group: Joined[], value: Expression) {
  return group.map(value.run).filter((each) => each !== null);
}

function aggregate(name: keyof typeof AGGREGATES, value: Expression): Columns[string] {
  return {
    sql: `${name}(${value.sql})`,
    run(group) {
      const values = valuesOf(group, value);
      return values.length === 0 ? null : AGGREGATES[name](values);
    },
  };
}

function totals(value: Expression): Columns {
  return {
    n: COUNT,
    total: aggregate('SUM', value),
    least: aggregate('MIN', value),
    most: aggregate('MAX', value),
    mean: aggregate('AVG', value),
    kinds: {
      sql: `COUNT(DISTINCT ${value.sql})`,
      run: (group) => new Set(valuesOf(group, value)).size,
    },
  };
}

function shared({ sql, run }: Expression): Columns[string] {
  return { sql, run: ([first]) => run(first as Joined) };
}

function groupsOf(rows: Joined[], keys: Expression[]) {
  const groups = new Map<string, Joined[]>();
  for (const joined of rows) {
    const key = JSON.stringify(keys.map(({ run }) => run(joined)));
    groups.set(key, [...(groups.get(key) ?? []), joined]);
  }
  return [...groups.values()];
}

interface Shape {
  prefix?: string;
  columns: Columns;
  suffix?: string;
  groups(rows: Joined[]): Joined[][];
}

function grouped(keys: Expression[], columns: Columns, above = 0): Shape {
  return {
    columns,
    suffix: ` GROUP BY ${keys.map(({ sql }) => sql)}${above ? ` HAVING COUNT(*) > ${above}` : ''}`,
    groups: (rows) => groupsOf(rows, keys).filter((group) => group.length > above),
  };
}

function shape(aliases: string[]): fc.Arbitrary<Shape> {
  const keys = aliases.flatMap((alias) =>
    ['id', 'part'].map((name) => [alias + name, shared(column(alias, name))]),
  );
  const value = anyColumn(aliases);
  return fc.tuple(value, value, fc.nat(2)).chain(([first, second, above]) => {
    const parity = binary(first, '%', constant(2));
    return pick<Shape[]>(
      {
        columns: { ...Object.fromEntries(keys), v: shared(binary(first, '+', second)) },
        groups: (rows) => rows.map((joined) => [joined]),
      },
      grouped([first], { k: shared(first), ...totals(second) }, above),
      grouped([parity, second], { k: shared(parity), l: shared(second), n: COUNT }, above),
      { columns: totals(first), groups: (rows) => [rows] },
      {
        prefix: 'DISTINCT ',
        columns: { v: shared(first), w: shared(second) },
        groups: (rows) => groupsOf(rows, [first, second]),
      },
    );
  });
}

function select(
  { prefix = '', columns, suffix = '', groups }: Shape,
  from: Piece<Tables, Joined[]>,
): Piece<Tables, Row[]> {
  const list = Object.entries(columns);
  return {
    sql: `SELECT ${prefix}${list.map(([name, { sql }]) => `${sql} AS ${name}`).join(', ')} FROM ${from.sql}${suffix}`,
    run: (tables) =>
      groups(from.run(tables)).map((group) =>
        Object.fromEntries(list.map(([name, { run }]) => [name, run(group)])),
      ),
  };
}

function aliased({ sql, run }: Piece<Tables, Row[]>, alias: string): Piece<Tables, Joined[]> {
  return {
    sql: `${sql} ${alias}`,
    run: (tables) => run(tables).map((each) => ({ [alias]: each })),
  };
}

const plainTable = table.map((name) => ({ sql: name, run: (tables: Tables) => tables[name] }));
const subquery = plainTable.map((inner) => {
  const key = column('t', 'g');
  const columns = {
    id: shared(key),
    part: aggregate('MIN', column('t', 'part')),
    g: COUNT,
    x: aggregate('MAX', column('t', 'x')),
  };
  const { sql, run } = select(grouped([key], columns), aliased(inner, 't'));
  return { sql: `(${sql})`, run };
});
const relation = fc.oneof({ weight: 5, arbitrary: plainTable }, { weight: 1, arbitrary: subquery });

function join(
  left: Piece<Tables, Joined[]>,
  kind: string,
  right: Piece<Tables, Joined[]>,
  conditions: Expression[],
): Piece<Tables, Joined[]> {
  return {
    sql: `${left.sql} ${kind} JOIN ${right.sql} ON ${conditions.map(({ sql }) => sql).join(' AND ')}`,
    run(tables) {
      const [kept, other] = kind === 'RIGHT' ? [right, left] : [left, right];
      const others = other.run(tables);
      return kept.run(tables).flatMap((one) => {
        const pairs = others
          .map((another) => ({ ...one, ...another }))
          .filter((pair) => conditions.every(({ run }) => run(pair)));
        return pairs.length > 0 || kind === 'INNER' ? pairs : [one];
      });
    },
  };
}

function joinOf(aliases: string[], isLast = true): fc.Arbitrary<Piece<Tables, Joined[]>> {
  const [last, earlier] = [aliases.at(-1) as string, aliases.slice(0, -1)];
  const input = relation.map((each) => aliased(each, last));
  if (earlier.length === 0) return input;
  const kind = pick('INNER', 'LEFT', earlier.length === 1 && isLast ? 'RIGHT' : 'LEFT');
  const equality = fc
    .tuple(anyColumn(earlier, ['id', 'g']), anyColumn([last], ['id', 'g']))
    .map(([left, right]) => binary(left, '=', right));
  return fc
    .tuple(
      joinOf(earlier, false),
      kind,
      input,
      equality,
      fc.array(condition(aliases), { maxLength: 1 }),
    )
    .map(([left, how, right, on, more]) => join(left, how, right, [on, ...more]));
}

export const view = pick(['a'], ['a', 'b'], ['a', 'b', 'c']).chain((aliases) =>
  fc
    .tuple(
      shape([...aliases]),
      joinOf([...aliases]),
      fc.option(condition([...aliases]), { freq: 2 }),
    )
    .map(([list, from, where]) =>
      select(list, {
        sql: where ? `${from.sql} WHERE ${where.sql}` : from.sql,
        run: (tables) => from.run(tables).filter((joined) => !where || where.run(joined)),
      }),
    ),
);
