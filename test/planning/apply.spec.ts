import type { InputOf, Service } from '@domainset/application';
import { converge } from '../../apps/cli/src/verbs/planning/converge.js';
import { openLedger } from '../support/ledger.js';
import { domains, withRival } from './support.js';

const host = 'db1';
const side = (id: number) => ({ domainset: `round-robin:${id}`, reservations: { [id]: '8GiB' } });
const on = (tenants: object, rest = {}) =>
  ({ hosts: { db1: { tenants, ...rest } } }) as InputOf<'plan'>;
const SWAPPED = on({ acme: side(1), batch: side(0) });

async function apply(service: Service, input: InputOf<'plan'>, options = {}) {
  const { hosts } = await service.ask('plan', input);
  return converge(service, input, hosts[0], options);
}

/** Two tenants that have each reserved the whole of one domain. */
async function fullHost() {
  const ledger = await openLedger();
  await apply(ledger, on({ acme: side(0), batch: side(1) }, { domains: domains(8, 8, 8) }));
  const tenants = async () => (await ledger.ask('dump', {})).hosts.db1.tenants;
  const plan = async (input: InputOf<'plan'>) => (await ledger.ask('plan', input)).hosts[0];
  return { ledger, tenants, plan };
}

test('two tenants swap in one decision, and no waiter slips in between', async () => {
  const { ledger, tenants } = await fullHost();
  await ledger.run([
    { type: 'AdmitTenant', host, tenant: 'late', domainset: 'rr:0-1' },
    { type: 'Allocate', host, tenant: 'late', size: '1GiB', wait: true },
  ]);
  const { answer, written } = await apply(ledger, SWAPPED);

  expect(answer).toEqual({ ok: true, revision: expect.any(Number) });
  expect(written).toMatchObject([{ unmanagedTenants: ['late'] }]);
  expect(await tenants()).toMatchObject({ acme: side(1), batch: side(0) });
  expect((await ledger.ask('queue', { host })).items).toHaveLength(1);
  expect((await apply(ledger, SWAPPED)).answer).toEqual({ ...answer, unchanged: true });
});

test('a tenant moves from a domain that is dropped to one that is added', async () => {
  const { ledger } = await fullHost();
  const target = on({ acme: side(3), batch: side(1) }, { domains: domains(8, 8, 8, 8).slice(1) });
  const { written } = await apply(ledger, target);

  expect(written[0].changes.map(({ action, subject }) => `${action} ${subject}`)).toEqual([
    'remove domain 0',
    'add domain 3',
    'change tenant acme',
  ]);
  expect(await ledger.ask('dump', {})).toMatchObject(target);
});

test('a plan tells what it does to threads, placed pages and the queue', async () => {
  const { ledger, plan } = await fullHost();
  await ledger.run([
    { type: 'AssignPolicy', host, tenant: 'acme', domainset: 'rr:0,2' },
    { type: 'CreateThread', host, tenant: 'acme', thread: 'io', domainset: 'il:0,2' },
    { type: 'Allocate', host, tenant: 'acme', size: '2GiB' },
    { type: 'Allocate', host, tenant: 'batch', size: '8GiB' },
    { type: 'Allocate', host, tenant: 'batch', size: '1GiB', wait: true, allocation: 'more' },
  ]);
  const { changes, warnings, served } = await plan(
    on({ acme: { domainset: 'rr:2', limit: '1.5GiB' }, batch: { domainset: 'rr:0-1' } }),
  );
  expect(changes).toContainEqual({
    action: 'change',
    subject: "acme's thread io",
    details: ['domainset interleave:0,2 -> interleave:2'],
  });
  expect(warnings).toEqual([
    expect.stringMatching(/^1 GiB of acme's memory is left outside/),
    expect.stringMatching(/^acme holds 512 MiB more than its limit/),
  ]);
  expect(served).toMatchObject([{ tenant: 'batch', allocation: 'more' }]);
});

test('a change that rounding would hide is given exactly', async () => {
  const { plan } = await fullHost();
  const shrunk = [...domains(8, 8), { id: 2, size: '8191MiB', cpus: '2' }];
  expect((await plan(on({}, { domains: shrunk }))).changes[0].details).toEqual([
    'size 8GiB -> 8191MiB',
  ]);
});

test.each([
  ['EINVAL', 'tenants.acme.domainset', on({ acme: { domainset: 'fixed:9' } })],
  ['EINVAL', 'tenants.acme.domainLimits', on({ acme: { domainLimits: { 9: '1GiB' } } })],
  ['EINVAL', 'tenants.acme.reservations', on({ acme: { ...side(0), domainset: 'fixed:2' } })],
  ['ENOMEM', 'tenants.late.reservations', on({ late: side(0) })],
  ['EBUSY', 'domains', on({}, { domains: domains(8) })],
  ['EINVAL', 'pageSize', on({}, { pageSize: 65_536, domains: domains(8) })],
])('%s is placed at %s', async (code, path, input) => {
  const { refusal, steps } = await (await fullHost()).plan(input);
  expect([refusal?.code, refusal?.path.join('.'), steps]).toEqual([code, `hosts.db1.${path}`, []]);
});

test('pruning removes tenants, and retires hosts only when asked to', async () => {
  const { ledger, tenants } = await fullHost();
  await ledger.run([{ type: 'RegisterHost', host: 'db2', domains: domains(1) }]);
  const input = { ...on({ acme: side(0) }), prune: true };
  await apply(ledger, input);

  expect(await tenants()).toEqual({ acme: side(0) });
  expect((await ledger.ask('plan', input)).unmanagedHosts).toEqual(['db2']);
  expect((await ledger.ask('plan', { ...input, pruneHosts: true })).hosts[1].steps).toEqual([
    { type: 'RetireHost', host: 'db2' },
  ]);
  await expect(ledger.ask('plan', { hosts: {}, pruneHosts: true })).rejects.toThrow('whole fleet');
});

describe('when the host changes between plan and apply', () => {
  const limit = { type: 'SetQuota', host, tenant: 'acme', limit: '1GiB' };
  const report = { type: 'RecordUsage', host, usage: {}, validForSeconds: 60 };
  const ONE_MOVE = on({ acme: side(0), batch: side(2) });

  test('it is planned again', async () => {
    const { ledger, tenants } = await fullHost();
    const racing = withRival(ledger, (_, write) => write === 0 && ledger.run([limit]));
    expect((await apply(racing, ONE_MOVE)).written).toHaveLength(1);
    expect(await tenants()).toEqual({ acme: side(0), batch: side(2) });
  });

  test('a host that is never still does not starve it', async () => {
    const { ledger, tenants } = await fullHost();
    const { answer } = await apply(
      withRival(ledger, () => ledger.run([report])),
      SWAPPED,
    );
    expect(answer.ok).toBe(true);
    expect(await tenants()).toEqual({ acme: side(1), batch: side(0) });
  });

  test('a change that slips past the dropped guard is put right', async () => {
    const { ledger, tenants } = await fullHost();
    const racing = withRival(ledger, (_, write) => ledger.run([write === 1 ? limit : report]));
    const { answer, written } = await apply(racing, ONE_MOVE, { requestId: 'deploy-1' });
    expect([answer.ok, written.length]).toEqual([true, 2]);
    expect(await tenants()).toEqual({ acme: side(0), batch: side(2) });
  });

  test.each([0, 1])('room taken before write %i refuses it whole, with its place', async (when) => {
    const { ledger, tenants } = await fullHost();
    const taker = { type: 'AdmitTenant', host, tenant: 'late', ...side(2) };
    const racing = withRival(ledger, (_, write) => ledger.run([write === when ? taker : report]));
    expect((await apply(racing, ONE_MOVE)).answer).toMatchObject({
      code: 'ENOMEM',
      path: ['hosts', 'db1', 'tenants', 'batch', 'reservations'],
    });
    expect(await tenants()).toMatchObject({ batch: side(1) });
  });

  test('it gives up on a rival that keeps changing the partitions', async () => {
    const { ledger } = await fullHost();
    const racing = withRival(ledger, (_, write) =>
      ledger.run([{ ...limit, limit: write % 2 ? null : '1GiB' }]),
    );
    expect((await apply(racing, ONE_MOVE)).answer).toMatchObject({ code: 'EAGAIN' });
  });
});

describe('pools, settings and rules', () => {
  const pooled = domains(8, 8).map((domain) => ({ ...domain, hugePages: { '1GiB': 2 } }));
  const [web, db] = [{ match: 'vm:web-*', cells: 2 }, { match: 'unit:db.service' }];

  async function pooledHost() {
    const ledger = await openLedger();
    const acme = { reservations: { '0/1GiB': '2GiB' }, workloads: [web] };
    await apply(ledger, on({ acme, batch: { workloads: [db] } }, { domains: pooled }));
    const plan = async (input: InputOf<'plan'>) => (await ledger.ask('plan', input)).hosts[0];
    return { ledger, plan };
  }

  test('two tenants swap their rules and a reservation of huge pages', async () => {
    const { ledger } = await pooledHost();
    const batch = { reservations: { '0/1GiB': '2GiB' }, workloads: [web] };
    const swapped = on({ acme: { workloads: [db] }, batch });
    expect((await apply(ledger, swapped)).answer.ok).toBe(true);
    expect(await ledger.ask('dump', {})).toMatchObject(swapped);
  });

  test('a source that is silent on pools keeps them, and sets no fallback later', async () => {
    const { plan } = await pooledHost();
    const from = (source: object) => plan(on({}, { domains: domains(8, 8), source }));
    expect(await from({ fallback: 'nearest' })).toMatchObject({ steps: [], changes: [] });
    expect((await from({ hasAllPools: true })).refusal?.code).toBe('EBUSY');
  });

  test('a setting that is left out is kept, and an earlier dump puts it back', async () => {
    const { ledger, plan } = await pooledHost();
    const { revision } = await ledger.ask('host', { host });
    await apply(ledger, on({}, { mode: 'enforce', patience: 60 }));
    expect((await plan(on({}))).steps).toEqual([]);
    const { steps } = await plan(await ledger.ask('dump', { host, at: `${revision}` }));
    expect(steps).toEqual([{ type: 'ConfigureHost', host, mode: 'watch', patience: null }]);
  });

  test('a rule that cannot be met is refused if new, and warned of if old', async () => {
    const { plan } = await pooledHost();
    const narrowed = (rule: object) =>
      plan(on({ acme: { domainset: 'rr:0,0', workloads: [rule] } }));
    expect((await narrowed({ ...web, choose: 'pack' })).refusal?.path.slice(-2)).toEqual([
      'workloads',
      'vm:web-*',
    ]);
    expect((await narrowed(web)).warnings).toEqual([
      expect.stringMatching(/^acme: .*domain 0/i),
      expect.stringMatching(/^acme's rule "vm:web-\*" can no longer be met: cells/),
    ]);
  });
});
