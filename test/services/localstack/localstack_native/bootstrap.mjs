import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import { createInterface } from 'node:readline';

const { env } = process;
const [file, name] = env._HANDLER.split(/\.(?=[^.]+$)/);
const path = ['mjs', 'js', 'cjs']
  .map((suffix) => `${env.LAMBDA_TASK_ROOT}/${file}.${suffix}`)
  .find(existsSync);
const loaded = await import(path);
const handler = loaded[name] ?? loaded.default[name];
const channel = new Socket({ fd: Number(process.argv[2]) });

for await (const line of createInterface({ input: channel })) {
  const call = JSON.parse(line);
  const deadline = Date.now() + 1000 * Number(env.AWS_LAMBDA_FUNCTION_TIMEOUT);
  const context = {
    awsRequestId: call['invoke-id'],
    invokedFunctionArn: call['invoked-function-arn'],
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    getRemainingTimeInMillis: () => deadline - Date.now(),
  };
  let reply;
  try {
    reply = {
      failed: false,
      body: (await handler(JSON.parse(call.payload || '{}'), context)) ?? null,
    };
  } catch (error) {
    console.error(error);
    reply = { failed: true, body: { errorType: error.name, errorMessage: error.message } };
  }
  channel.write(`${JSON.stringify(reply)}\n`);
}
process.exit();
