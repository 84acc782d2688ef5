import { allocateAndWait, everyPage } from '@domainset/client';
import { eventually } from '../support/cli.js';
import { serve, type Served } from '../support/server.js';
import { admit, allocate, free, given, metric, register, runAll, send } from './support.js';

let server: Served;
let hosts = 0;
let host: string;
let allocations: string;

beforeAll(async () => {
  server = await serve();
});

beforeEach(async () => {
  host = `db${++hosts}`;
  allocations = `/v1/hosts/${host}/tenants/acme/allocations`;
  await given(server.admin, register(host), admit(host, 'acme', { domainset: 'rr:0-1' }));
});

const post = (body, headers = {}) => send(server, 'POST /v1/commands', { body, headers });
const revision = async () => (await server.admin.ask('host', { host })).revision;

it('allocates, shows and frees as resources', async () => {
  const made = await send(server, `POST ${allocations}`, {
    body: { size: '4MiB', allocation: 'a' },
  });
  expect(made).toMatchObject({ status: 201, json: { placement: { 0: 512, 1: 512 } } });
  expect((await send(server, `GET ${made.headers.get('location')}`)).json.allocation).toBe('a');
  expect((await send(server, `DELETE ${allocations}/a?size=2pages`)).json.freed).toEqual({
    0: 1,
    1: 1,
  });
  expect((await send(server, `DELETE ${allocations}/a`)).json.freed).toEqual({ 0: 511, 1: 511 });
  expect((await send(server, `GET ${allocations}/a`)).status).toBe(404);
});

it('answers refusals as problems with fitting statuses', async () => {
  const denied = await post(allocate(host, 'acme', '3GiB'));
  expect(denied.headers.get('content-type')).toMatch(/^application\/problem\+json/);
  expect(denied.json).toMatchObject({ status: 409, title: 'Conflict', ok: false, code: 'ENOMEM' });
  expect(denied.json.detail).toBe(denied.json.message);
  for (const [request, body, status, message] of [
    ['POST /v1/commands', '{"type":', 400, /not JSON/],
    ['POST /v1/commands', '', 400, /not JSON/],
    ['POST /v1/commands', new Uint8Array([34, 97, 98, 99, 100, 101, 0xe9, 34]), 400, /UTF-8/],
    ['POST /v1/commands', allocate(host, 'acme', '4'), 400, /size/],
    [
      'POST /v1/commands',
      allocate(host, 'acme', '4MiB', { actor: 'root' }),
      400,
      /"actor" is not a field/,
    ],
    ['POST /v1/commands', '{"type":"RetireHost","host":"x","__proto__":{}}', 400, /not a field/],
    ['POST /v1/commands', allocate(host, 'acmy', '4MiB'), 404, /Did you mean "acme"/],
    ['POST /v1/commands?dry-run', allocate(host, 'acme', '4MiB'), 400, /Did you mean "dryRun"/],
    [`POST ${allocations}`, { size: '4MiB', tenant: 'other' }, 400, /given twice/],
    [`POST ${allocations}`, { size: '4MiB', Tenant: 'other' }, 400, /given twice/],
    [`POST ${allocations}`, [], 400, /JSON object/],
    ['GET /v1/events?limit=many', undefined, 400, /limit/],
    ['GET /v1/events?host=a&host=b', undefined, 400, /given twice/],
    ['GET /v1/events/stream?after=1-abc', undefined, 400, /not a position/],
    ['GET /v1/hosts/%zz', undefined, 400, /not a valid/],
    [`GET /v1/hosts/${'x'.repeat(200)}`, undefined, 400, /1-63/],
    ['GET /v1/commands', undefined, 405, /takes POST/],
    ['GET /v2/hosts', undefined, 404, /no route/],
  ]) {
    const { json } = await send(server, request, { body });
    expect([request, json]).toMatchObject([
      request,
      { status, detail: expect.stringMatching(message) },
    ]);
  }
});

it.each([
  ['with a byte order mark', (text) => Buffer.from(`\uFEFF${text}\r\n`)],
  ['in UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
])('reads a body %s, whatever its content type', async (_, encode) => {
  const body = encode(JSON.stringify(allocate(host, 'acme', '4MiB', { reason: 'größer' })));
  const { json } = await post(body, { 'content-type': 'application/x-www-form-urlencoded' });
  const { items } = await server.admin.ask('events', { host, from: String(json.revision) });
  expect(items).toMatchObject([{ event: { reason: 'größer', actor: 'token:admin' } }]);
});

it('repeats the first result for an Idempotency-Key, of one command or an array', async () => {
  const one = allocate(host, 'acme', '4MiB');
  const first = await post(one, { 'idempotency-key': 'k1' });
  const many = await post([one, 'junk', one], { 'idempotency-key': 'k2' });
  const before = await revision();
  expect(many.json).toMatchObject([{ ok: true }, { code: 'EINVAL' }, { ok: true }]);
  expect((await post(one, { 'idempotency-key': '"k1"' })).json).toEqual(first.json);
  expect((await post({ ...one, requestId: 'k1' })).json).toEqual(first.json);
  expect((await post([one, 'junk', one], { 'idempotency-key': 'k2' })).json).toEqual(many.json);
  expect((await post({ ...one, size: '8MiB' }, { 'idempotency-key': 'k1' })).status).toBe(409);
  expect(await revision()).toBe(before);
});

it("holds a command to the host's ETag", async () => {
  const etag = (await send(server, `GET /v1/hosts/${host}`)).headers.get('etag');
  const command = allocate(host, 'acme', '4MiB');
  const first = await post(command, { 'if-match': etag });
  expect(first.headers.get('etag')).toBe(`"${first.json.revision}"`);
  expect((await post(command, { 'if-match': etag })).status).toBe(412);
  expect((await post(command, { 'if-match': 'latest' })).status).toBe(400);
  expect((await post([command], { 'if-match': etag })).status).toBe(400);
  const stale = await server.admin.execute(command, { expectedRevision: 0 });
  expect(stale).toEqual({ ok: false, code: 'EAGAIN', stale: true, message: expect.any(String) });
});

it('pages by cursor, and reads lists and moments from the query string', async () => {
  const before = await revision();
  await given(server.admin, ...Array(25).fill(allocate(host, 'acme', '1pages')));
  const pages = [];
  const filter = { host, limit: 10, type: ['PagesAllocated', 'PagesFreed'] };
  for await (const page of everyPage((after) => server.admin.ask('events', { ...filter, after }))) {
    pages.push(page.length);
  }
  expect(pages).toEqual([10, 10, 5]);
  expect((await send(server, `GET /v1/occupancy?host=${host}&at=${before}`)).json).toEqual([]);
});

it('rehearses a long batch as a whole, and writes nothing', async () => {
  const before = await revision();
  const chunks = [
    Array(300).fill(allocate(host, 'acme', '4MiB')),
    [],
    [allocate(host, 'acme', '1GiB')],
  ];
  const answers = [];
  for await (const each of server.admin.batch(chunks, { dryRun: true })) answers.push(each);
  expect(answers.map(({ length }) => length)).toEqual([300, 0, 1]);
  expect(answers[2]).toMatchObject([{ code: 'ENOMEM' }]);
  expect(await revision()).toBe(before);
});

it('keeps the order of a long array', async () => {
  const commands = Array.from({ length: 700 }, (_, index) =>
    index % 2 ? free(host, 'acme', 'a') : allocate(host, 'acme', '2GiB', { allocation: 'a' }),
  );
  const before = await revision();
  const answers = await runAll(server.admin, commands);
  expect(answers).toMatchObject(
    commands.map((_, index) => ({ ok: true, revision: before + index + 1 })),
  );
});

it('waits for a queued allocation, up to a timeout', async () => {
  await given(server.admin, allocate(host, 'acme', '2GiB', { allocation: 'all' }));
  const body = { size: '1GiB', allocation: 'next', wait: true };
  expect((await send(server, `POST ${allocations}`, { body })).status).toBe(202);
  expect((await send(server, `GET ${allocations}/next/grant?timeout=0`)).json.status).toBe(
    'queued',
  );
  const polled = send(server, `GET ${allocations}/next/grant`);
  const waited = allocateAndWait(server.admin, allocate(host, 'acme', '1GiB'));
  await eventually(async () => (await metric(server, 'domainset_open_streams')) === 2);
  await given(server.admin, free(host, 'acme', 'all'));
  expect((await polled).json).toMatchObject({ allocation: 'next', status: 'granted' });
  expect(await waited).toMatchObject({ ok: true, status: 'granted' });
});

it('never lets a name lead the client to another route', async () => {
  await expect(server.admin.ask('host', { host: '../tokens' })).rejects.toThrow(/cannot be used/);
  await expect(server.admin.revokeToken({ name: '' })).rejects.toThrow(/cannot be used/);
});

it('gives the same output with --server as on the store', async () => {
  const remote = server.cli();
  await remote.ok(`alloc ${host} acme 4MiB --name pool`);
  for (const verb of [
    `host show ${host}`,
    `log ${host}`,
    `explain ${host} acme pool`,
    'host show db0',
  ]) {
    const [there, here] = await Promise.all([remote.run(verb), server.local.run(verb)]);
    expect(there).toEqual(here);
    expect(there.status).toBe(verb.endsWith('db0') ? 1 : 0);
  }
});
