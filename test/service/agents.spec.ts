import { eventually } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { serve, type Served } from '../support/server.js';
import { admit, given, metric, register, send } from './support.js';

describe.each(STORE_KINDS)('an agent that waits for a change, on $name', ({ freshAddress }) => {
  let server: Served;
  const waiting = (count: number) =>
    eventually(async () => (await metric(server, 'domainset_open_streams')) === count);

  beforeAll(async () => {
    server = await serve({ store: await freshAddress() });
    await given(server.admin, register('db1'), register('db2'));
  });

  it('is answered at once if it is behind or ahead, and else when the time is up', async () => {
    const ask = async (input) => (await server.admin.ask('revision', input)).revision;
    const { revision } = await server.admin.ask('host', { host: 'db1' });
    for (const after of [undefined, -1, 99])
      expect(await ask({ host: 'db1', after })).toBe(revision);
    expect(await ask({ host: 'db1', after: revision, timeout: 0 })).toBe(revision);
    expect(await ask({ host: 'nowhere' })).toBe(-1);
  });

  it("is told of its own host's change, by this process or another, and of no other's", async () => {
    const wait = async (host) =>
      server.admin.ask('revision', {
        host,
        after: (await server.admin.ask('revision', { host })).revision,
      });
    const [first, second] = [wait('db1'), wait('db2')];
    await waiting(2);
    const { revision } = await server.admin.execute(admit('db1', 'acme'));
    expect(await first).toEqual({ host: 'db1', revision });
    await waiting(1);
    await server.local.ok('tenant add db2 acme');
    expect(await second).toEqual(await server.admin.ask('revision', { host: 'db2' }));
  });

  it('is told nothing once its token is revoked', async () => {
    const token = await server.token({ name: 'db1', role: 'agent', host: 'db1' });
    const { json, headers } = await send(server, 'GET /v1/hosts/db1/revision', { token });
    expect(headers.get('keep-alive')).toBe('timeout=5');
    const waited = send(server, `GET /v1/hosts/db1/revision?after=${json.revision}`, { token });
    await waiting(1);
    await server.admin.revokeToken({ name: 'db1' });
    await given(server.admin, admit('db1', 'globex'));
    expect((await waited).status).toBe(401);
  });
});
