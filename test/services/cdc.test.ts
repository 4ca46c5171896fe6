import { afterAll, beforeAll, describe } from 'vitest';
import { debeziumTests } from './cdc/debezium.ts';
import { logTests } from './cdc/logs.ts';
import { mysqlTests } from './cdc/mysql.ts';
import { pipelineTests } from './cdc/pipelines.ts';
import { postgresTests } from './cdc/postgresql.ts';
import { servers } from './cdc/servers.ts';
import { snapshotTests } from './cdc/snapshots.ts';
import { startMariaDb, startPostgres } from './support/databases.ts';

beforeAll(async () => {
  [servers.postgresql, servers.mysql] = await Promise.all([startPostgres(), startMariaDb()]);
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

describe.each(['postgresql', 'mysql'])('the log of %s', logTests);
describe.each(['postgresql', 'mysql'])('a snapshot of %s', snapshotTests);
describe('PostgreSQLReader', postgresTests);
describe('MySQLReader', mysqlTests);
describe('beside Debezium', debeziumTests);
describe('replication', pipelineTests);
