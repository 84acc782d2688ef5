import { fieldsOf, QUERIES } from '@domainset/application';
import { openLedger } from '../support/ledger.js';
import { serve, type Served } from '../support/server.js';
import { admit, allocate, given, register, send, take } from './support.js';
import { QUERY_CASES } from './world.js';

let ledger;
let acme;

beforeAll(async () => {
  const writer = await openLedger();
  await given(writer, register('db1'), admit('db1', 'acme'), allocate('db1', 'acme', '1MiB'));
  await given(writer, register('web1'), admit('web1', 'acme'));
  await given(writer, register('secret1'), admit('secret1', 'globex'));
  for (const stream of ['web1', 'secret1']) {
    const { revision } = await writer.store.head(stream);
    const record = {
      stream,
      revision: revision + 1,
      id: stream,
      type: 'Junk',
      body: '{}',
      hash: 'bad',
    };
    await writer.store.append([record]);
  }
  ledger = await openLedger(writer.address);
  acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'token:ci' });
});

it('tells each caller of the damaged hosts that it may know', async () => {
  const agent = ledger.as({ role: 'agent', host: 'db1', actor: 'token:agent' });
  expect(await ledger.ask('faults', {})).toMatchObject([{ host: 'secret1' }, { host: 'web1' }]);
  expect(await acme.ask('faults', {})).toMatchObject([{ host: 'web1' }]);
  expect(await agent.ask('faults', {})).toEqual([]);
});

it("refuses a tenant on another's damaged host as on any other", async () => {
  expect(await acme.execute(allocate('secret1', 'acme', '1MiB'))).toMatchObject({ code: 'EPERM' });
  expect(await acme.execute(allocate('web1', 'acme', '1MiB'))).toMatchObject({ code: 'EIO' });
  await expect(acme.ask('host', { host: 'secret1' })).rejects.toMatchObject({ code: 'EPERM' });
});

const acrossTheFleet = Object.entries(QUERY_CASES).filter(
  ([name, [roles]]) =>
    roles.includes('tenant') && name !== 'follow' && !fieldsOf(QUERIES[name]).get('host')?.required,
);

it.each(acrossTheFleet)("names no other's damaged host in %s", async (name, [, input]) => {
  const answer = await acme.ask(name, { ...input, host: undefined }).catch((refusal) => {
    expect(refusal.code).toBe('ENOENT');
    return refusal.message;
  });
  expect(JSON.stringify(answer)).not.toMatch(/secret1|globex/);
});

describe('through the service', () => {
  let server: Served;
  const DOUBTS = [{ host: 'secret1' }, { host: 'web1' }];

  beforeAll(async () => {
    server = await serve({ store: ledger.address });
  });

  it('says in a header, and in any answer that is not a list, what was left out', async () => {
    const hosts = await send(server, 'GET /v1/hosts');
    expect(hosts.json).toMatchObject([{ host: 'db1' }]);
    expect(hosts.headers.get('domainset-doubts')).toMatch(/^\[.*secret1.*\]$/);
    expect((await send(server, 'GET /v1/usage')).json.doubts).toMatchObject(DOUBTS);
    expect((await send(server, 'GET /v1/hosts/db1')).headers.has('domainset-doubts')).toBe(false);
  });

  it('tells a follower of the events that it leaves out', async () => {
    const done = new AbortController();
    const doubt = await new Promise((onDoubt) => {
      const options = { onDoubt, signal: done.signal };
      const input = { after: 'start', host: 'web1' };
      void server.admin.ask('follow', input, options).then((live) => take(live, Infinity));
    });
    done.abort();
    expect(doubt).toMatchObject({ host: 'web1' });
  });

  it.each(['local', 'remote'])('fails a %s read that leaves a host out', async (kind) => {
    const cli = kind === 'local' ? server.local : server.cli();
    const warned = expect.stringMatching(/warning: .*The log of secret1 is damaged/);
    expect(await cli.run('drift')).toMatchObject({ status: 1, stderr: warned });
    const usage = await cli.run('usage --json');
    expect([usage.status, JSON.parse(usage.stdout).doubts]).toMatchObject([1, DOUBTS]);
    const list = await cli.run('host list --json');
    expect([list.status, JSON.parse(list.stdout)]).toMatchObject([1, [{ host: 'db1' }]]);
    expect(JSON.parse(list.stderr).doubts).toHaveLength(2);
    expect(await cli.run('usage db1 --csv')).toMatchObject({ status: 0, stderr: '' });
  });

  it('only warns when a write went through', async () => {
    expect(await server.local.run('alloc --fit acme 1MiB')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('leaves web1 out'),
    });
  });
});
