// A Lambda execution environment: it runs a built handler. DynamoDB and Kinesis are emulators, and
// calls to S3 and SQS go to the parent process.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const { root, deployment, endpoints } = JSON.parse(process.argv[2]);
const { bundle, createHandler } = await import(`${root}/index.mjs`);
const waiting = new Map();
const clients = new Map();

async function askParent(service, { schema, input }) {
  const id = randomUUID();
  const { result, error } = await new Promise((resolve) => {
    waiting.set(id, resolve);
    // The bundle's class names are minified, and an operation's schema has its name.
    process.send({ id, service, operation: schema[2], input });
  });
  if (error) throw Object.assign(new Error(error), { name: error });
  return { ...result, Body: { transformToByteArray: async () => result.Body } };
}

const handler = createHandler(bundle, {
  deployment,
  root,
  now: Date.now,
  sleep,
  uniqueName: () => randomUUID().slice(-12),
  writeLine: () => {},
  awsClient(service, _, create) {
    if (!endpoints[service]) return { send: (command) => askParent(service, command) };
    if (!clients.has(service)) clients.set(service, create(endpoints[service]));
    return clients.get(service);
  },
});

process.on('disconnect', () => process.exit());
process.on('message', ({ id, event, awsRequestId, ...answer }) => {
  if (id) return waiting.get(id)(answer);
  handler(event, { awsRequestId, getRemainingTimeInMillis: () => 60_000 }).then(
    () => process.send({ ended: true }),
    (error) => process.send({ ended: true, error: error.message }),
  );
});
process.send({ ready: true });
