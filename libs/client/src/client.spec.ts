import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { createClient } from './client.js';

/** A stand-in for a proxy or a service in trouble. test/service has the real one. */
let answer;
const server = createServer(async (request, response) =>
  answer(await text(request), response, request),
);
let url: string;

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url = `http://127.0.0.1:${server.address().port}`;
});

afterAll(() => {
  server.closeAllConnections();
  server.close();
});

const command = { type: 'RetireHost', host: 'db1' } as const;

async function batch(chunk) {
  for await (const answers of createClient({ url }).batch([chunk])) return answers;
  return [];
}

it("halves a batch for a proxy's limit, and waits out its rate", async () => {
  let isBusy = true;
  answer = (body, response) => {
    const items = JSON.parse(body);
    if (items.length > 2) return response.writeHead(413).end('<html>');
    if (isBusy) return ((isBusy = false), response.writeHead(429).end('<html>'));
    return response.end(JSON.stringify(items.map((revision) => ({ ok: true, revision }))));
  };
  expect((await batch([1, 2, 3, 4, 5])).map(({ revision }) => revision)).toEqual([1, 2, 3, 4, 5]);
});

it('never repeats a write whose outcome is unknown, nor sends what follows it', async () => {
  answer = jest.fn((_, response) => response.destroy());
  const answers = await batch(Array(6_000).fill(command));
  expect(answers.filter(({ unreachable }) => unreachable)).toHaveLength(6_000);
  expect(answer).toHaveBeenCalledTimes(1);
});

it('gives up on a write that gets no answer', async () => {
  answer = () => undefined;
  const client = createClient({ url, timeoutSeconds: 0.05 });
  expect(await client.execute(command)).toMatchObject({ code: 'EIO', unreachable: true });
});

it('asks for a fresh token each time, keeps a path, and follows no redirect', async () => {
  const seen = [];
  answer = (_, response, request) => {
    seen.push(`${request.url} ${request.headers.authorization}`);
    response.writeHead(302, { location: '/login' }).end();
  };
  const client = createClient({ url: `${url}/memory/`, token: () => `t${seen.length}\n` });
  await expect(client.ask('hosts', {})).rejects.toThrow(/HTTP 302/);
  await expect(client.ask('events', { actor: 'a&b c' })).rejects.toThrow(/HTTP 302/);
  expect(seen).toEqual(['/memory/v1/hosts Bearer t0', '/memory/v1/events?actor=a%26b+c Bearer t1']);
});

it.each(['localhost:7420', 'http://user:hunter2@127.0.0.1'])(
  'refuses the address %s',
  (address) => {
    expect(() => createClient({ url: address })).toThrow(/^A service's address starts with http/);
  },
);
