import { once } from 'node:events';
import { request } from 'node:http';
import { READ_ROUTES, WRITE_ROUTES } from '@domainset/client';
import { LIMITS } from '@domainset/domain';
import { ADMIN_TOKEN, serve, type Served } from '../support/server.js';
import { admit, allocate, given, register, send } from './support.js';

const x = '/v1/hosts/db1/tenants/acme/allocations/x';
const names = { host: 'db1', tenant: 'acme', allocation: 'x', name: 'admin' };
const routes = [...Object.values(READ_ROUTES), ...Object.values(WRITE_ROUTES)]
  .map(({ method, path }) => `${method} ${path.replace(/\{(\w+)\}/g, (_, field) => names[field])}`)
  .concat('GET /metrics');

let server: Served;

beforeAll(async () => {
  server = await serve();
  const held = allocate('db1', 'acme', '2GiB', { allocation: 'x' });
  await given(server.admin, register('db1'), admit('db1', 'acme'), held);
});

afterEach(async () => {
  expect((await send(server, `GET ${x}`)).json.placement).toEqual({ 0: 2 ** 18, 1: 2 ** 18 });
});

/** `fetch` will send no GET with a body. */
async function sendWithBody(route: string, body: string, isChunked = false) {
  const [method, path] = route.split(' ');
  const length = isChunked ? { 'transfer-encoding': 'chunked' } : { 'content-length': body.length };
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, ...length };
  const [response] = await once(
    request(server.url + path, { method, headers }).end(body),
    'response',
  );
  return JSON.parse((await response.toArray()).join(''));
}

/** The routes that do not refuse a request in these words. */
async function accepting(detail: RegExp, ask: (route: string) => Promise<object>, among = routes) {
  const answers = await Promise.all(among.map(ask));
  return among.filter((_, at) => answers[at].status !== 400 || !detail.test(answers[at].detail));
}

const ask = async (route: string, headers = {}) => {
  const body = route.startsWith('POST /v1/commands') ? [] : {};
  return (await send(server, route, { headers, body: /^POST/.test(route) ? body : undefined }))
    .json;
};

it.each([false, true])(
  'refuses a body on every GET and DELETE (chunked: %s)',
  async (isChunked) => {
    const withBody = (route) => sendWithBody(route, '{"size":"4KiB","dryRun":true}', isChunked);
    const bodiless = routes.filter((route) => !route.startsWith('POST'));
    expect(await accepting(/takes no body/, withBody, bodiless)).toEqual([]);
  },
);

it.each(['', '{}', 'null'])('lets the empty body %j pass', async (body) => {
  expect(await sendWithBody(`DELETE ${x}?dryRun=true`, body, true)).toMatchObject({ ok: true });
});

it('refuses an unknown parameter on every route', async () => {
  expect(await accepting(/colour|no parameters/, (route) => ask(`${route}?colour=1`))).toEqual([]);
});

it.each([
  [
    'if-match',
    /^POST \/v1\/commands|^POST .*(allocations|resize|move)$|^DELETE .*\/x$|^GET \/v1\/hosts\/db1$/,
  ],
  ['idempotency-key', /^(?!POST \/v1\/tokens|DELETE \/v1\/tokens)/],
  ['if-none-match', /^GET|^POST (?!\/v1\/(commands|tokens|hosts.*allocations))/],
  ['last-event-id', /stream$/],
  ['if-unmodified-since', /^$/],
])('refuses %s wherever it would have no effect', async (header, heeding) => {
  const others = routes.filter((route) => !heeding.test(route));
  const withHeader = (route) => ask(route, { [header]: '"0"' });
  expect(others).not.toEqual([]);
  expect(await accepting(/has no effect/, withHeader, others)).toEqual([]);
});

it('holds the reading of a host to If-Match', async () => {
  const { revision } = await ask('GET /v1/hosts/db1');
  expect(await ask('GET /v1/hosts/db1', { 'if-match': `"${revision}"` })).toMatchObject({
    revision,
  });
  expect(await ask('GET /v1/hosts/db1', { 'if-match': '"0"' })).toMatchObject({ status: 412 });
});

it("answers a tenant's full queue with 429, which the client does not try again", async () => {
  const waiter = allocate('db1', 'acme', '1pages', { wait: true });
  await given(server.admin, ...Array(LIMITS.waitersPerTenant).fill(waiter));
  const { json } = await send(server, 'POST /v1/commands', { body: waiter });
  expect(json).toMatchObject({ status: 429, code: 'EAGAIN', queueFull: true });
  const sent = jest.spyOn(globalThis, 'fetch');
  expect(await server.admin.execute(waiter)).toMatchObject({ code: 'EAGAIN', queueFull: true });
  expect(sent).toHaveBeenCalledTimes(1);
  sent.mockRestore();
});
