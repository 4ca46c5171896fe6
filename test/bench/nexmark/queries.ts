// Each query in TQL and in Flink SQL. Both read only the columns that the query needs.

export interface Query {
  /** Writes the stream `Results`. */
  readonly tql: string;
  /** The sink's columns, and the SELECT that fills it. */
  readonly columns: string;
  readonly sql: string;
  readonly settings?: string;
  /** For results that are not a plain list of rows: what to compare of them, by their first column. */
  readonly fold?: 'last' | 'sum';
}

const TQL_COLUMNS: Record<string, string> = {
  id: 'TO_LONG(data[1])',
  owner: 'TO_LONG(data[2])',
  amount: 'TO_LONG(data[3])',
  ts: "TO_DATEF(data[4], 'yyyy-MM-dd HH:mm:ss.SSS')",
  expires: "TO_DATEF(data[5], 'yyyy-MM-dd HH:mm:ss.SSS')",
  name: 'TO_STRING(data[6])',
  place: 'TO_STRING(data[7])',
  extra: 'TO_STRING(data[8])',
};

function typed(stream: 'People' | 'Auctions' | 'Bids', columns: string) {
  const list = columns.split(' ').map((name) => `${TQL_COLUMNS[name]} AS ${name}`);
  return `CREATE CQ Parse${stream} INSERT INTO ${stream} SELECT ${list.join(', ')} FROM Raw WHERE data[0] = '${stream[0]}';`;
}

export const TQL_SOURCE =
  "CREATE SOURCE Events USING FileReader (wildcard: 'events.csv') PARSE USING DSVParser () OUTPUT TO Raw;";

export const FLINK_TABLES = `
  CREATE TABLE events (
    kind STRING, id BIGINT, owner BIGINT, amount BIGINT, ts TIMESTAMP(3), expires TIMESTAMP(3), name STRING, place STRING, extra STRING,
    WATERMARK FOR ts AS ts - INTERVAL '1' SECOND
  ) WITH ('connector' = 'filesystem', 'path' = '$DIR/events.csv', 'format' = 'csv');
  CREATE TABLE side (k BIGINT, v STRING) WITH ('connector' = 'filesystem', 'path' = '$DIR/side.csv', 'format' = 'csv');
  CREATE VIEW people AS SELECT * FROM events WHERE kind = 'P';
  CREATE VIEW auctions AS SELECT * FROM events WHERE kind = 'A';
  CREATE VIEW bids AS SELECT * FROM events WHERE kind = 'B';`;

const RESULTS = 'CREATE CQ Query INSERT INTO Results';
const tumbling = (table: string) =>
  `TABLE(TUMBLE(TABLE ${table}, DESCRIPTOR(ts), INTERVAL '10' SECOND))`;
const BID = 'id BIGINT, owner BIGINT, amount BIGINT, ts TIMESTAMP(3), extra STRING';

export const QUERIES: Record<string, Query> = {
  'q0 pass-through': {
    tql: `${typed('Bids', 'id owner amount ts extra')} ${RESULTS} SELECT * FROM Bids;`,
    columns: BID,
    sql: 'SELECT id, owner, amount, ts, extra FROM bids',
  },
  'q1 currency conversion': {
    tql: `${typed('Bids', 'id owner amount ts extra')} ${RESULTS} SELECT id, owner, 0.908 * amount AS amount, ts, extra FROM Bids;`,
    columns: BID.replace('amount BIGINT', 'amount DOUBLE'),
    sql: 'SELECT id, owner, 0.908E0 * amount, ts, extra FROM bids',
  },
  'q2 selection': {
    tql: `${typed('Bids', 'id amount')} ${RESULTS} SELECT id, amount FROM Bids WHERE id % 123 = 0;`,
    columns: 'id BIGINT, amount BIGINT',
    sql: 'SELECT id, amount FROM bids WHERE MOD(id, 123) = 0',
  },
  'q3 local item suggestion': {
    tql: `${typed('People', 'id name place')} ${typed('Auctions', 'id owner amount')}
      ${RESULTS} SELECT p.name, p.place, a.id FROM Auctions [RANGE 1 DAY] a JOIN People [RANGE 1 DAY] p ON a.owner = p.id
      WHERE a.amount = 10 AND p.place IN ('OR', 'ID', 'CA');`,
    columns: 'name STRING, place STRING, id BIGINT',
    sql: "SELECT p.name, p.place, a.id FROM auctions a JOIN people p ON a.owner = p.id WHERE a.amount = 10 AND p.place IN ('OR', 'ID', 'CA')",
  },
  'q4 average price for a category': {
    tql: `${typed('Auctions', 'id amount ts expires')} ${typed('Bids', 'id amount ts')}
      CREATE EVENTTABLE Open USING STREAM (NAME: 'Auctions') QUERY (keytomap: 'id') OF Auctions_Type;
      CREATE CQ Highest INSERT INTO Highs SELECT b.id, a.amount AS category, MAX(b.amount) AS price
      FROM Bids b JOIN Open a ON b.id = a.id WHERE b.ts BETWEEN a.ts AND a.expires GROUP BY b.id;
      CREATE CQ Compare INSERT INTO Rises SELECT category, price, PREV(id, price) AS before FROM Highs;
      ${RESULTS} SELECT category, SUM(price - NVL(before, 0)) / (COUNT(*) - COUNT(before)) AS mean
      FROM Rises WHERE before IS NULL OR price > before GROUP BY category;`,
    columns: 'category BIGINT, mean BIGINT',
    sql: `SELECT category, AVG(price) FROM (
      SELECT a.amount AS category, MAX(b.amount) AS price FROM auctions a JOIN bids b ON a.id = b.id
      WHERE b.ts BETWEEN a.ts AND a.expires GROUP BY a.id, a.amount) GROUP BY category`,
    settings:
      "SET 'table.exec.mini-batch.enabled' = 'true'; SET 'table.exec.mini-batch.allow-latency' = '2s'; SET 'table.exec.mini-batch.size' = '50000';",
    fold: 'last',
  },
  'q5 hot items': {
    tql: `${typed('Bids', 'id ts')} CREATE WINDOW Hopping OVER Bids KEEP WITHIN 10 SECOND ON ts SLIDE 2 SECOND;
      ${RESULTS} SELECT id, COUNT(*) AS n FROM Hopping GROUP BY id ORDER BY n DESC, id LIMIT 1;`,
    columns: 'id BIGINT, n BIGINT',
    sql: `SELECT id, n FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n DESC, id) AS place FROM (
      SELECT id, COUNT(*) AS n, window_start, window_end FROM TABLE(HOP(TABLE bids, DESCRIPTOR(ts), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
      GROUP BY id, window_start, window_end)) WHERE place = 1`,
  },
  'q7 highest bid': {
    tql: `${typed('Bids', 'id owner amount ts')} CREATE JUMPING WINDOW Periods OVER Bids KEEP WITHIN 10 SECOND ON ts;
      ${RESULTS} SELECT id, owner, amount FROM Periods ORDER BY amount DESC, id, owner LIMIT 1;`,
    columns: 'id BIGINT, owner BIGINT, amount BIGINT',
    sql: `SELECT id, owner, amount FROM (SELECT id, owner, amount, window_start, window_end,
      ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY amount DESC, id, owner) AS n FROM ${tumbling('bids')}) WHERE n = 1`,
  },
  'q8 monitor new users': {
    tql: `${typed('People', 'id ts name')} CREATE CQ ParseAuctions INSERT INTO People SELECT ${TQL_COLUMNS.owner}, ${TQL_COLUMNS.ts}, null FROM Raw WHERE data[0] = 'A';
      CREATE JUMPING WINDOW Periods OVER People KEEP WITHIN 10 SECOND ON ts;
      ${RESULTS} SELECT id, MAX(name) AS name FROM Periods GROUP BY id HAVING COUNT(name) > 0 AND COUNT(*) > COUNT(name);`,
    columns: 'id BIGINT, name STRING',
    sql: `SELECT p.id, p.name FROM (SELECT id, name, window_start, window_end FROM ${tumbling('people')} GROUP BY id, name, window_start, window_end) p
      JOIN (SELECT owner, window_start, window_end FROM ${tumbling('auctions')} GROUP BY owner, window_start, window_end) a
      ON p.id = a.owner AND p.window_start = a.window_start AND p.window_end = a.window_end`,
  },
  'q11 user sessions': {
    tql: `${typed('Bids', 'owner ts')} CREATE SESSION WINDOW Visits OVER Bids IDLE TIMEOUT 10 SECOND ON ts PARTITION BY owner;
      ${RESULTS} SELECT owner, COUNT(*) AS n, FIRST(ts) AS since FROM Visits GROUP BY owner;`,
    columns: 'owner BIGINT, n BIGINT, since TIMESTAMP(3)',
    sql: "SELECT owner, COUNT(*), SESSION_START(ts, INTERVAL '10' SECOND) FROM bids GROUP BY owner, SESSION(ts, INTERVAL '10' SECOND)",
  },
  // Flink drops its processing-time windows at the end of a file, so its side counts in event time.
  'q12 processing-time windows': {
    tql: `${typed('Bids', 'owner')} CREATE JUMPING WINDOW Periods OVER Bids KEEP WITHIN 10 SECOND PARTITION BY owner;
      ${RESULTS} SELECT owner, COUNT(*) AS n FROM Periods GROUP BY owner;`,
    columns: 'owner BIGINT, n BIGINT',
    sql: `SELECT owner, COUNT(*) FROM ${tumbling('bids')} GROUP BY owner, window_start, window_end`,
    fold: 'sum',
  },
  'q13 side input join': {
    tql: `${typed('Bids', 'id owner amount ts')} CREATE TYPE Side (k Long KEY, v String);
      CREATE CACHE Sides USING FileReader (wildcard: 'side.csv') PARSE USING DSVParser () QUERY (keytomap: 'k') OF Side;
      ${RESULTS} SELECT id, owner, amount, ts, s.v FROM Bids b JOIN Sides s ON b.id % 10000 = s.k;`,
    columns: BID,
    sql: 'SELECT id, owner, amount, CAST(ts AS TIMESTAMP(3)), v FROM bids JOIN side ON MOD(id, 10000) = k',
  },
  'pattern: three rising bids': {
    tql: `${typed('Bids', 'owner amount')} ${RESULTS} SELECT A.owner AS owner, A.amount AS low, C.amount AS high FROM Bids s
      MATCH_PATTERN A B C DEFINE A = s(), B = s(amount > A.amount), C = s(amount > B.amount) PARTITION BY owner;`,
    columns: 'owner BIGINT, low BIGINT, high BIGINT',
    sql: `SELECT * FROM (SELECT owner, amount, ts FROM bids) MATCH_RECOGNIZE (PARTITION BY owner ORDER BY ts MEASURES A.amount AS low, C.amount AS high
      AFTER MATCH SKIP PAST LAST ROW PATTERN (A B C) DEFINE B AS B.amount > A.amount, C AS C.amount > B.amount)`,
  },
};
