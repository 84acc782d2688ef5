import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Issuer, Keyring } from '@domainset/application';
import { ACCESS_STREAM } from '@domainset/event-store';
import { eventually, parseLines, scratchFolder } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';
import { serve } from '../support/server.js';
import { send } from './support.js';

const acme = { name: 'ci', role: 'tenant', tenant: 'acme' } as const;

async function open(address?: string) {
  const ledger = await openLedger(address);
  const keyring = ledger.application.get(Keyring);
  return {
    ...ledger,
    issuer: ledger.application.get(Issuer),
    who: keyring.callerFor.bind(keyring),
  };
}

it('keeps only a hash of a token, in a log that verifies', async () => {
  const ledger = await open();
  const { token } = await ledger.issueToken({ ...acme, reason: 'new team' });
  expect(await ledger.who(token)).toEqual({ role: 'tenant', tenant: 'acme', actor: 'token:ci' });
  const { body } = await ledger.store.head(ACCESS_STREAM);
  const sha256 = createHash('sha256').update(token).digest('hex');
  expect(body).toContain(sha256);
  expect(body).not.toContain(token);
  await ledger.revokeToken({ name: 'ci' });
  const trail = await ledger.ask('tokenEvents', { limit: 1 });
  expect(trail.items).toMatchObject([
    { type: 'TokenIssued', actor: 'operator', reason: 'new team' },
  ]);
  expect(JSON.stringify([trail, await ledger.ask('tokens', {})])).not.toContain(sha256);
  expect(await ledger.ask('tokenEvents', { after: trail.next })).toMatchObject({
    items: [{ type: 'TokenRevoked', name: 'ci' }],
  });
  expect(await ledger.ask('verify', {})).toMatchObject({ intact: true });
});

it('lets a token expire, and its name pass only to the same scope', async () => {
  const ledger = await open();
  const { token } = await ledger.issueToken({ ...acme, expiresInSeconds: 60 });
  await expect(ledger.issueToken(acme)).rejects.toThrow(/Revoke it first/);
  ledger.clock.now += 59_999;
  expect(await ledger.who(token)).toBeDefined();
  ledger.clock.now += 1;
  expect(await ledger.who(token)).toBeUndefined();
  await expect(ledger.issueToken({ ...acme, tenant: 'globex' })).rejects.toThrow(
    /kept for tenant acme/,
  );
  expect(await ledger.who((await ledger.issueToken(acme)).token)).toBeDefined();
  expect(await ledger.who(token)).toBeUndefined();
});

it('refuses a token whose scope is unclear, and writes nothing in a dry run', async () => {
  const ledger = await open();
  for (const [request, message] of [
    [{ role: 'tenant' }, /tenant: it is missing/],
    [{ role: 'agent' }, /host: it is missing/],
    [{ role: 'admin', tenant: 'acme' }, /not confined/],
    [{ ...acme, host: 'db1' }, /not confined/],
    [{ ...acme, name: 'admin' }, /kept for an admin/],
  ]) {
    await expect(ledger.issueToken({ name: 'ci', ...request })).rejects.toThrow(message);
  }
  expect((await ledger.issueToken({ ...acme, dryRun: true })).token).toBeUndefined();
  expect(await ledger.store.head(ACCESS_STREAM)).toBeUndefined();
});

it('gives a name to one of two processes, and revokes for both before it answers', async () => {
  const one = await open();
  const other = await open(one.address);
  const tries = await Promise.allSettled([one.issueToken(acme), other.issueToken(acme)]);
  expect(tries.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  const { token } = tries.find(({ value }) => value).value;
  expect(await other.who(token)).toBeDefined();
  await one.revokeToken({ name: 'ci' });
  expect(await other.who(token)).toBeUndefined();
});

it('reads the store seldom, and lets nobody in once it cannot', async () => {
  const ledger = await open();
  const { token } = await ledger.issueToken(acme);
  const head = jest.spyOn(ledger.store, 'head');
  for (let count = 0; count < 2_000; count++) await ledger.who(token);
  expect(head.mock.calls.length).toBeLessThan(100);
  await ledger.store.close();
  await eventually(() =>
    ledger.who(token).then(
      () => false,
      ({ code }) => code === 'EIO',
    ),
  );
});

it("replaces the administrator's token with a new one, and never revives an old one", async () => {
  const ledger = await open();
  for (const secret of ['first', 'first', 'second', 'first']) {
    await ledger.issuer.adoptAdminToken(secret, 'operator');
  }
  expect(await ledger.who('second')).toMatchObject({ role: 'admin' });
  expect(await ledger.who('first')).toBeUndefined();
  expect((await ledger.ask('tokenEvents', {})).items).toHaveLength(3);
  expect(await ledger.ask('verify', {})).toMatchObject({ intact: true });
});

it("prints the administrator's token once, and manages tokens on a store or a server", async () => {
  const options = {
    store: join(scratchFolder(), 'log.db'),
    env: { DOMAINSET_ADMIN_TOKEN: undefined },
  };
  const first = await serve(options);
  const [admin] = /dms_\S+/.exec(first.output.stdout);
  expect((await first.stop()).stderr).not.toContain(admin);
  const server = await serve(options);
  expect(server.output.stdout).toBe(`Listening on ${server.url}\n`);

  const token = (await server.local.ok('token add db1-agent --host db1 --expires-in 1h')).trim();
  expect(await server.cli(token).json('whoami')).toMatchObject({ role: 'agent', host: 'db1' });
  const remote = server.cli(admin);
  await remote.ok('token revoke db1-agent --reason leaked');
  const refused = await send(server, 'GET /v1/whoami', { token });
  expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  expect(await remote.ok('token list')).toMatch(/db1-agent +agent +db1 +revoked/);
  expect(parseLines(await remote.ok('token log --json')).at(-1)).toMatchObject({
    actor: 'token:admin',
    reason: 'leaked',
  });
});
