import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { startServer } from '@domainset/api';
import { createClient } from '@domainset/client';
import { Cli, eventually, parseLines, scratchFolder, toLines } from '../support/cli.js';
import { KurrentStandIn } from '../support/kurrentdb/stand-in.js';
import { ADMIN_TOKEN, serve } from '../support/server.js';
import { admit, allocate, given, metric, register, send } from './support.js';

const MIB = 1024 * 1024;

it('reports the fleet and itself as metrics, and logs no secret and no success', async () => {
  const server = await serve();
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  await given(
    server.admin,
    register('db1'),
    admit('db1', 'acme', { domainset: 'fixed:0' }),
    allocate('db1', 'acme', '768MiB'),
    allocate('db1', 'acme', '512MiB', { wait: true }),
    { type: 'RecordUsage', host: 'db1', usage: { acme: { 1: '600MiB' } }, validForSeconds: 600 },
  );
  await server.admin.execute(allocate('db1', 'acme', '512MiB'));
  await server.admin.execute({ type: 'made "up"' });
  const token = await server.token({ name: 'ci', role: 'tenant', tenant: 'acme' });
  await send(server, `GET /metrics?token=${token}`, { token });
  await send(server, 'GET /v1/hosts', { token: 'mistyped-secret' });
  await server.local.batch([register('db2'), admit('db1', 'globex', { domainset: 'fixed:0' })]);

  const lines = (await send(server, 'GET /metrics')).text.split('\n');
  const own = 'host="db1",tenant="acme"';
  for (const line of [
    `tenant_used_bytes{${own},domain="0"} ${768 * MIB}`,
    `domain_free_bytes{host="db1",domain="0"} ${256 * MIB}`,
    `domain_size_bytes{host="db2",domain="1"} ${1024 * MIB}`,
    `tenant_queued_allocations{${own}} 1`,
    `tenant_observed_bytes{${own},domain="1"} ${600 * MIB}`,
    `denials_total{${own},code="ENOMEM"} 1`,
    'drift_findings{host="db1"} 1',
    'agent_silent{host="db1"} 0',
    'commands_total{type="Allocate",result="ok"} 2',
    'commands_total{type="unknown",result="EINVAL"} 1',
    'http_request_duration_seconds_count{method="GET",route="/v1/hosts",status="401"} 1',
  ]) {
    expect(lines).toContain(`domainset_${line}`);
  }
  expect(await metric(server, 'domainset_projection_lag_events')).toBe(0);

  const { stderr } = await server.stop();
  expect(parseLines(stderr).map(({ msg, status }) => status ?? msg)).toEqual([
    'listening',
    403,
    401,
    'draining',
    'stopped',
  ]);
  for (const secret of [ADMIN_TOKEN, token, 'mistyped']) expect(stderr).not.toContain(secret);
});

it('drains: finishes what it has begun, refuses what is new, and ends long polls', async () => {
  const server = await serve();
  const queued = allocate('db1', 'acme', '2GiB', { allocation: 'big', wait: true });
  await given(
    server.admin,
    register('db1'),
    admit('db1', 'acme'),
    allocate('db1', 'acme', '1GiB'),
    queued,
  );
  const poll = send(server, 'GET /v1/hosts/db1/tenants/acme/allocations/big/grant?timeout=300');
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const upload = request(`${server.url}/v1/commands`, { method: 'POST', headers });
  upload.write(' ');
  await eventually(() => metric(server, 'domainset_buffered_bytes'));
  await eventually(() => metric(server, 'domainset_open_streams'));

  const ended = server.stop();
  expect((await poll).json.status).toBe('queued');
  expect((await send(server, 'GET /readyz')).status).toBe(503);
  expect((await send(server, 'GET /healthz')).status).toBe(200);
  expect((await send(server, 'GET /v1/hosts')).json).toMatchObject({ status: 503, code: 'EAGAIN' });
  upload.end(JSON.stringify(allocate('db1', 'acme', '1MiB', { allocation: 'last' })));
  expect((await once(upload, 'response'))[0].resume().statusCode).toBe(200);
  expect((await ended).status).toBe(0);
  expect(await server.local.ok('allocation list')).toContain('last');

  const gone = server.cli();
  const read = await gone.run('host list --json');
  const batch = await gone.run('batch -', { input: toLines([register('db2')]) });
  for (const { status, stdout } of [read, batch]) {
    expect([status, JSON.parse(stdout)]).toMatchObject([3, { code: 'EIO', unreachable: true }]);
  }
});

it('is alive but not ready, and lets nobody in, while its store is away', async () => {
  const standIn = await KurrentStandIn.start();
  const server = await serve({
    store: `${standIn.address}&defaultDeadline=500&maxDiscoverAttempts=1`,
  });
  expect((await send(server, 'GET /readyz')).status).toBe(200);
  standIn.stop();
  const { json } = await eventually(async () => {
    const answer = await send(server, 'GET /v1/whoami');
    return answer.status !== 200 && answer;
  });
  expect(json).toMatchObject({ status: 503, code: 'EIO', unreachable: true });
  expect(json.detail).not.toContain('127.0.0.1');
  expect((await send(server, 'GET /readyz')).status).toBe(503);
  expect((await send(server, 'GET /healthz')).status).toBe(200);
});

it('serves TLS, and the command checks the certificate', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(scratchFolder(), name));
  const make = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1', '-out', cert, '-keyout', key];
  execFileSync('openssl', [...make.split(' '), ...names], { stdio: 'ignore' });
  const cli = (await serve({ args: ['--tls-cert', cert, '--tls-key', key] })).cli();
  expect(await cli.ok('whoami', { env: { NODE_EXTRA_CA_CERTS: cert } })).toContain('token:admin');
  expect(await cli.run('whoami')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/self.signed.*NODE_EXTRA_CA_CERTS/),
  });
});

describe('at start', () => {
  const start = (options) =>
    startServer({
      store: join(scratchFolder(), 'log.db'),
      port: 0,
      logLevel: 'silent',
      ...options,
    });

  it.each([
    [{ port: 70_000 }, /port: expected/],
    [{ limits: { stream: 1 } }, /Did you mean "streams"/],
    [{ limits: { streams: 0 } }, /limits: streams: expected/],
    [{ logLevel: 'loud' }, /log level/],
    [{ adminToken: 'two words' }, /no spaces/],
    [{ tls: { cert: __filename, key: __filename } }, /Give a PEM certificate/],
    [{ oidc: { issuer: 'ftp://127.0.0.1', audience: 'a' } }, /must be an https/],
    [{ oidc: { issuer: 'https://127.0.0.1', audience: '' } }, /needs an audience/],
  ])('refuses %j', async (options, message) => {
    await expect(start(options)).rejects.toThrow(message);
  });

  // Only Linux answers on all of 127.0.0.0/8.
  (process.platform === 'linux' ? it : it.skip)('listens where it is told to', async () => {
    const server = await start({ bind: '127.0.0.2' });
    expect((await fetch(`${server.url}/healthz`)).status).toBe(200);
    expect(new URL(server.url).hostname).toBe('127.0.0.2');
    await server.close();
  });

  it('makes no token until it can listen, and tells another server from itself', async () => {
    const other = createServer((_, response) => response.end('<html>'));
    await once(other.listen(0, '127.0.0.1'), 'listening');
    const [store, { port }] = [join(scratchFolder(), 'log.db'), other.address()];
    await expect(start({ store, port })).rejects.toThrow(/the port is in use/);
    const misled = createClient({ url: `http://127.0.0.1:${port}` });
    await expect(misled.ask('hosts', {})).rejects.toThrow(/is not Domainset/);
    other.closeAllConnections();
    other.close();
    const server = await start({ store });
    const client = createClient({ url: server.url, token: server.newAdminToken });
    expect(await client.ask('hosts', {})).toEqual([]);
    await server.close();
  });

  it.each([
    ['serve --tls-cert cert.pem', /both/],
    ['--store a.db --server http://127.0.0.1 whoami', /two places/],
  ])('takes "%s" for wrong usage', async (line, message) => {
    expect(await new Cli().run(line)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });
});
