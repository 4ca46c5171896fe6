import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, mustRun, type Started, startProcess, waitFor } from '../../support/processes.ts';
import { mavenArchive, mavenClassPath } from './maven.ts';

const START_MILLIS_MAX = 180_000;
/** Short-lived JVMs start sooner with these. */
export const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx512m'];

export type Broker = Awaited<ReturnType<typeof startKafka>>;

/** Kafka's broker, its Java clients and tools, and Apache's Avro library. */
export function kafkaClassPath() {
  return mavenClassPath('kafka-4.4.0-avro-1.12.0-xz', [
    'org.apache.kafka:kafka_2.13:4.4.0',
    'org.apache.kafka:kafka-tools:4.4.0',
    'org.apache.avro:avro:1.12.0',
    'org.tukaani:xz:1.10',
    'org.slf4j:slf4j-simple:1.7.36',
  ]);
}

async function untilReady(what: string, server: Started, isReady: () => unknown) {
  try {
    await waitFor(what, () => server.child.exitCode !== null || isReady(), START_MILLIS_MAX);
    if (server.child.exitCode !== null) throw new Error(`${what} did not start`);
  } catch (cause) {
    await server.stop('SIGKILL');
    throw new Error(`${server.output.stdout}${server.output.stderr}`.slice(-4000), { cause });
  }
}

/** A broker of its own on free ports. `listeners` adds to the plain one, as `NAME: protocol`. */
export async function startKafka({
  settings = {} as Record<string, string | number>,
  listeners = {} as Record<string, string>,
  formatting = [] as string[],
} = {}) {
  const classPath = await kafkaClassPath();
  const folder = mkdtempSync(join(tmpdir(), 'tqlc-kafka-'));
  const protocols = { PLAINTEXT: 'PLAINTEXT', CONTROLLER: 'PLAINTEXT', ...listeners };
  const addresses: Record<string, string> = {};
  for (const name of Object.keys(protocols)) addresses[name] = `127.0.0.1:${await freePort()}`;
  const joined = (pairs: object, separator: string, between = ',') =>
    Object.entries(pairs)
      .map((pair) => pair.join(separator))
      .join(between);
  const properties = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${addresses.CONTROLLER}`,
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PLAINTEXT',
    listeners: joined(addresses, '://'),
    'listener.security.protocol.map': joined(protocols, ':'),
    'log.dirs': join(folder, 'data'),
    'group.initial.rebalance.delay.ms': 0,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    // A killed broker's registration must lapse before it may register again.
    'broker.session.timeout.ms': 3000,
    'broker.heartbeat.interval.ms': 500,
    ...settings,
  };
  const file = join(folder, 'server.properties');
  writeFileSync(file, joined(properties, '=', '\n'));
  const java = [...QUICK_JVM, '-cp', classPath];
  const cluster = `--cluster-id=${randomBytes(16).toString('base64url')}`;
  await mustRun('java', [
    ...java,
    'kafka.tools.StorageTool',
    'format',
    cluster,
    '-c',
    file,
    ...formatting,
  ]);

  const launch = async () => {
    const started = startProcess('java', [...java, 'kafka.Kafka', file]);
    await untilReady('Kafka', started, () => started.output.stderr.includes('Server started'));
    return started;
  };
  let server = await launch();
  return {
    /** For `brokerAddress`. */
    address: addresses.PLAINTEXT,
    addresses,
    classPath,
    /** Kills the broker, with no clean shutdown, and starts it again on its data. */
    async restart() {
      await server.stop('SIGKILL');
      server = await launch();
    },
    async stop() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Apicurio, in memory. `url` is that of its Confluent API. */
export async function startRegistry() {
  const folder = await mavenArchive(
    'apicurio-2.3.1',
    'io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all',
  );
  const jar = readdirSync(folder).find((name) => name.endsWith('-runner.jar')) as string;
  const port = await freePort();
  const server = startProcess('java', [
    ...QUICK_JVM,
    '-Dquarkus.http.host=127.0.0.1',
    `-Dquarkus.http.port=${port}`,
    '-jar',
    join(folder, jar),
  ]);
  const url = `http://127.0.0.1:${port}/apis/ccompat/v6`;
  await untilReady('The registry', server, async () => (await fetch(`${url}/subjects`)).ok);
  return { url, stop: () => server.stop('SIGKILL') };
}
