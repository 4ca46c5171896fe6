import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/paths.ts';
import { startProcess } from '../../support/processes.ts';
import { DATABASE_PASSWORD, DATABASE_USER, type Database } from './databases.ts';
import { mavenClassPath } from './maven.ts';

const VERSION = '3.7.1.Final';

interface DebeziumOptions {
  settings?: Record<string, string | boolean>;
  /** Makes it print only the seconds that this many messages take, and end. */
  timed?: number;
}

/** Debezium's engine on a PostgreSQL database, with the slot `debezium`. It prints a message a line. */
export async function startDebezium(
  database: Database,
  folder: string,
  { settings, timed }: DebeziumOptions = {},
) {
  const classPath = await mavenClassPath(`debezium-${VERSION}`, [
    `io.debezium:debezium-embedded:${VERSION}`,
    `io.debezium:debezium-connector-postgres:${VERSION}`,
    'org.slf4j:slf4j-simple:1.7.36',
  ]);
  const properties = {
    name: 'capture',
    'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
    'offset.storage': 'org.apache.kafka.connect.storage.MemoryOffsetBackingStore',
    'database.hostname': '127.0.0.1',
    'database.port': new URL(database.url.replace('jdbc:', '')).port,
    'database.user': DATABASE_USER,
    'database.password': DATABASE_PASSWORD,
    'database.dbname': database.name,
    'topic.prefix': 'shop',
    'plugin.name': 'pgoutput',
    'tombstones.on.delete': false,
    ...settings,
  };
  const file = join(folder, 'capture.properties');
  const lines = Object.entries(properties).map((entry) => entry.join('='));
  writeFileSync(file, lines.join('\n'));
  const source = join(ROOT, 'test/services/support/Capture.java');
  const count = timed === undefined ? [] : [String(timed)];
  return startProcess('java', ['-Xmx512m', '-cp', classPath, source, file, ...count]);
}
