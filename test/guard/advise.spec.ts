import { proposeTenants } from '@domainset/analysis';
import { newRecorder, recordSample } from '@domainset/domain';
import { Cli } from '../support/cli.js';
import { openLedger, START } from '../support/ledger.js';
import { GiB, MiB } from './model.js';

const [host, HOUR] = ['db1', 3_600_000];
const row = (workload: string, bytes: object, more = {}) => ({
  workload,
  cgroup: workload.slice(5),
  bytes,
  hugeBytes: {},
  tenant: 'acme',
  ...more,
});
const pool = [{ size: 2 * MiB, count: 512, used: 0 }];

/** So many hours of a host with two domains of 16 GiB, on which `at` says who held what. */
async function recorded(
  hours: number,
  at: (hour: number) => ReturnType<typeof row>[],
  rules: object[],
  ...commands: object[]
) {
  const ledger = await openLedger();
  const domains = [0, 1].map((id) => ({ id, size: '16GiB' }));
  const setUp = [
    { type: 'RegisterHost', domains },
    { type: 'AdmitTenant', tenant: 'acme' },
    { type: 'AssignWorkloads', tenant: 'acme', rules },
    ...commands,
  ];
  expect(
    (await ledger.run(setUp.map((each) => ({ host, ...each })))).filter(({ ok }) => !ok),
  ).toEqual([]);
  const boot = { id: 'boot', time: new Date(START).toISOString() };
  const entries = [];
  let [recorder, picture] = [newRecorder(), {}];
  for (let now = START; now <= START + hours * HOUR; now += 120_000) {
    const workloads = at((now - START) / HOUR);
    const domainOf = (id: number) => {
      const held = workloads.reduce((sum, { bytes }) => sum + (bytes[id] ?? 0), 0);
      return {
        id,
        bytes: 16 * GiB,
        workloads: held,
        cache: 0,
        hugePages: id ? pool : [],
        kernel: GiB / 2,
        unattributed: 0,
        free: 0,
        unreclaimable: held + GiB / 2,
      };
    };
    picture = { domains: [0, 1].map(domainOf), workloads, notes: [] };
    const next = recordSample(recorder, { now, uptime: now - START, boot, picture });
    recorder = next.recorder;
    if (next.entry) entries.push(next.entry);
  }
  ledger.clock.now = START + hours * HOUR;
  while (entries.length > 0) await ledger.record({ host, entries: entries.splice(0, 1_000) });
  const advise = async () => {
    const advice = await ledger.ask('advise', { host });
    return {
      ...advice,
      byId: Object.fromEntries(advice.suggestions.map((each) => [each.id, each])),
    };
  };
  return { ledger, advise, picture };
}

it('does not guess from less than a day', async () => {
  const { advise } = await recorded(5, () => [row('unit:db.service', { 0: GiB })], [
    { match: 'unit:db.service' },
  ]);
  expect(await advise()).toMatchObject({
    suggestions: [],
    sizes: {},
    steps: [],
    summary: expect.stringContaining('Only 5 hours'),
  });
});

it('sizes rules and grants, finds an idle pool and a reserve, and has nothing left once applied', async () => {
  const workloads = (hour: number) => [
    row('unit:api.service', { 1: GiB }, { cpuDomains: [0] }),
    row('unit:db.service', { 0: (hour % 24 > 20 ? 8 : 4) * GiB }),
    row('unit:fine.service', { 0: GiB }),
  ];
  const rules = [
    { match: 'unit:db.service' },
    { match: 'unit:api.service', size: '8GiB' },
    { match: 'unit:fine.service', size: '1.25GiB' },
  ];
  const booked = {
    type: 'Allocate',
    tenant: 'acme',
    allocation: 'booked',
    size: '6GiB',
    workload: 'unit:api.service',
  };
  const { ledger, advise, picture } = await recorded(50, workloads, rules, booked);
  const { byId, steps, sizes } = await advise();
  expect(Object.keys(byId).sort()).toEqual([
    'grant:acme/booked',
    'move:unit:api.service',
    'pool:1/2MiB',
    'reserve:0',
    'reserve:1',
    'size:unit:api.service',
    'size:unit:db.service',
  ]);
  expect(byId['size:unit:db.service']).toMatchObject({ bytes: 9.25 * GiB, days: 3 });
  expect(await ledger.execute({ type: 'Transact', host, steps })).toMatchObject({ ok: true });
  expect(Object.keys((await advise()).byId)).toEqual(['pool:1/2MiB']);
  expect(proposeTenants(picture, {}, sizes).tenants['db'].workloads).toEqual([
    { match: 'unit:db.service', size: '9472MiB' },
  ]);
});

it("sizes a namespace's rule by the pods that have no limits of their own", async () => {
  const pods = () => [
    row('pod:shop/db', { 0: 8 * GiB }, { limit: 10 * GiB }),
    row('pod:shop/web', { 0: GiB }, { limit: 4 * GiB }),
  ];
  const { advise } = await recorded(25, pods, [{ match: 'pod:shop/*', size: '4GiB' }]);
  expect((await advise()).byId['size:pod:shop/*'].text).toContain('It peaked at 1 GiB');
});

it('raises a size after a kill at its limit', async () => {
  const { ledger, advise } = await recorded(
    26,
    () => [row('unit:db.service', { 0: 1000 * MiB }, { limit: GiB })],
    [{ match: 'unit:db.service', size: '1GiB' }],
  );
  const time = new Date(START + 25 * HOUR).toISOString();
  await ledger.record({
    host,
    incidents: [{ kind: 'oom-kill', time, victim: { workload: 'unit:db.service' } }],
  });
  const { suggestions, incidents } = await advise();
  expect(suggestions[0]).toMatchObject({
    bytes: 1248 * MiB,
    text: expect.stringContaining('killed at its limit of 1 GiB'),
  });
  expect(incidents).toEqual({ tried: 1, prevented: 1 });
});

it("would have prevented the demo's kill, and each suggestion's command works", async () => {
  const cli = new Cli();
  await cli.ok(['demo', '--into', cli.store]);
  const advise = async () => JSON.parse((await cli.run('advise db3 --json')).stdout);
  const { suggestions, summary, caveats } = await advise();
  // The demo's last day, and so its peak, depends on the hour.
  expect(caveats).toEqual([expect.stringMatching(/on domain 1 add up to 2(\.\d+)? GiB more/)]);
  expect([suggestions[0].id, summary]).toEqual([
    'move:unit:backup.service',
    expect.stringContaining('1 of its 1 incident'),
  ]);
  await cli.ok(suggestions[0].command.split(' ').slice(1));
  expect((await advise()).suggestions).toEqual(suggestions.slice(1));
});
