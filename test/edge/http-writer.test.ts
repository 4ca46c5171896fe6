import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { Endpoint } from '../../runtime/connectors/http/endpoint.ts';
import { freePort } from '../support/processes.ts';
import { checkTql, runTql, type TqlRun } from '../support/tql.ts';

async function receiver(statusOf: (body: string, turn: number) => number = () => 200) {
  const requests: { body: string; headers: IncomingHttpHeaders; url?: string }[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const turn = requests.push({ body, headers: request.headers, url: request.url });
    const status = statusOf(body, turn);
    const headers = { location: '/elsewhere', ...(status === 429 ? { 'retry-after': '7' } : {}) };
    response.writeHead(status, headers).end(JSON.stringify(request.headers));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { requests, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

const application = (properties: string, formatter = 'JSONFormatter') => `
  CREATE TYPE Note (name String, v Integer);
  CREATE STREAM Notes OF Note;
  CREATE TARGET Out USING HTTPWriter (${properties}) FORMAT USING ${formatter} () INPUT FROM Notes;`;

function send(tql: string, names: string[], options: TqlRun = {}) {
  const feed = names.map((name, v) => ({ stream: 'Notes', event: { name, v } }));
  return runTql(tql, { feed, ...options });
}

test('a failing request is repeated under the same id, and the earlier ones are not', async () => {
  const { url, requests } = await receiver((_, turn) => (turn >= 2 && turn <= 4 ? 503 : 200));
  await send(application(`URL: '${url}/in', Token: 'sesame'`), ['a', 'b', 'c']);
  expect(requests.map(({ body }) => JSON.parse(body).name).join('')).toBe('abbbbc');
  expect(new Set(requests.map(({ headers }) => headers['idempotency-key'])).size).toBe(3);
  expect(requests[0].headers).toMatchObject({
    authorization: 'Bearer sesame',
    'content-type': 'application/json',
  });
});

test("an event's id does not depend on lanes or faults", async () => {
  const ids = async (options: TqlRun) => {
    const { url, requests } = await receiver();
    await send(application(`URL: '${url}'`), ['a', 'b', 'c', 'd'], options);
    return new Set(requests.map(({ body, headers }) => `${body} ${headers['idempotency-key']}`));
  };
  const calm = await ids({ lanes: 1 });
  expect(calm.size).toBe(4);
  expect(await ids({ lanes: 3, faults: 5 })).toEqual(calm);
});

test('an event that is refused goes to the exception store, and the rest go on', async () => {
  const { url, requests } = await receiver((body) => (body.includes('bad') ? 422 : 204));
  const { rows } = await send(application(`URL: '${url}', Headers: 'X-Name=%name%'`), [
    'bad',
    'x'.repeat(5000),
    'good',
  ]);
  expect(requests).toHaveLength(2);
  expect(
    rows('exceptions')
      .map(({ message }) => message)
      .sort(),
  ).toEqual([
    expect.stringContaining('HTTP 422'),
    expect.stringContaining('header X-Name would have 5000 characters'),
  ]);
});

test.each([401, 307])('status %i halts, and its message holds no secret', async (status) => {
  const { url, requests } = await receiver(() => status);
  const address = `${url.replace('//', '//me:hidden@')}/hidden?key=hidden`;
  const error = await send(application(`URL: '${address}'`), ['a']).catch((thrown) => thrown);
  expect(error).toMatchObject({
    name: 'HaltError',
    message: expect.stringContaining(`HTTP ${status}`),
  });
  expect(error.message).not.toContain('hidden');
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('me:hidden')}`);
  expect(requests.map((request) => request.url)).not.toContain('/elsewhere');
});

test('Retry-After is waited out, and an unreachable receiver is named by its host alone', async () => {
  const { url } = await receiver((_, turn) => (turn === 1 ? 429 : 200));
  let now = 0;
  const clock = {
    now: () => now,
    async sleep(millis: number) {
      now += millis;
    },
  };
  await new Endpoint({ URL: url, Method: 'POST' }, clock).send([], Buffer.from('1'));
  expect(now).toBe(7000);
  const host = `127.0.0.1:${await freePort()}`;
  const closed = new Endpoint({ URL: `http://${host}/hidden`, Method: 'POST' }, clock);
  await expect(closed.send([], Buffer.from('1'))).rejects.toThrow(
    `Cannot reach ${host}: ECONNREFUSED`,
  );
});

test("an event's text stays inside its header's value, and batches part where headers differ", async () => {
  const { url, requests } = await receiver();
  const properties = `URL: '${url}', BatchPolicy: 'EventCount:2', Headers: 'X-Name="n=%name%; q=1"; X-Fixed: yes'`;
  await send(application(properties, 'DSVFormatter'), ['a', 'a', 'a', 'é\r\nX-Other: 1;"']);
  expect(requests.map(({ body }) => body).slice(0, 2)).toEqual(['a,0\na,1\n', 'a,2\n']);
  expect(requests[2].headers).toMatchObject({
    'x-name': 'n=%C3%A9%0D%0AX-Other: 1%3B%22; q=1',
    'x-fixed': 'yes',
    'content-type': 'text/csv',
  });
  expect(requests[2].headers['x-other']).toBeUndefined();
});

test.each([
  ["URL: 'ftp://example.com'", 'bad-property'],
  ["URL: 'http://example.com', Headers: 'Host=x'", 'bad-property'],
  ["URL: 'http://example.com', Headers: '%name%=x'", 'bad-property'],
  ["URL: 'http://example.com', Headers: 'A=%missing%'", 'bad-property'],
  ["URL: 'http://example.com', Mode: 'RESPOND'", 'unsupported-property'],
  ["URL: 'http://example.com', Headers: 'X-Api-Key=abc'", 'literal-password'],
  ["URL: 'http://example.com/?access_token=abc'", 'literal-password'],
])('for a deployment, check refuses %s', (properties, code) => {
  const errors = checkTql(application(properties), { target: 'lambda' });
  expect(errors.filter(({ severity }) => severity === 'error')).toMatchObject([{ code }]);
});
