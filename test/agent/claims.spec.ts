import { GiB, MiB } from '../support/fake-machine.js';
import { host, setUp } from './support.js';

const workload = 'unit:db.service';
const PAGES_PER_MIB = 256;
const zetasRule = { type: 'AssignWorkloads', tenant: 'zeta', rules: [{ match: workload }] };
const catchAll = { type: 'AssignWorkloads', tenant: 'zulu', rules: [{ match: '*' }] };

const allocate = (tenant: string, size: string, more = {}) =>
  ({ type: 'Allocate', host, tenant, size, domainset: 'fixed:0', ...more }) as const;

/** A service holds 600 MiB of a domain of 1 GiB. */
async function sharedHost(...commands: object[]) {
  const world = await setUp([{ bytes: GiB }, { bytes: GiB }]);
  world.machine.cgroup('system.slice/db.service', { anon: { 0: 600 * MiB } });
  const { tick } = world.start();
  await tick();
  const admissions = ['acme', 'zeta', 'zulu'].map((tenant) => ({ type: 'AdmitTenant', tenant }));
  await world.run(...admissions, ...commands);
  await tick();
  const { ledger } = world;
  return {
    ...world,
    tick,
    as: (tenant: string) => ledger.as({ role: 'tenant', tenant, actor: tenant }),
    outside: async () => ((await world.view()).domains[0]!.outside ?? 0) / PAGES_PER_MIB,
    drift: async () => (await ledger.ask('drift', { host })).items[0]!,
  };
}

describe("a claim in the ledger to a workload that is not the claimant's", () => {
  const claim = allocate('acme', '400MiB', { workload, allocation: 'claim' });

  test.each([
    ['another tenant', [zetasRule]],
    ['nobody', []],
  ])('covers nothing of one that belongs to %s', async (_, rules) => {
    const { as, outside, drift, ledger } = await sharedHost(...rules, claim);
    expect(await outside()).toBe(600);
    expect(await as('acme').execute(allocate('acme', '100MiB'))).toMatchObject({ code: 'ENOMEM' });
    expect((await drift()).workloads).toMatchObject([
      { workload, excess: { 0: 600 * PAGES_PER_MIB } },
    ]);
    expect((await ledger.ask('realBlame', { host, domain: 0 })).holders).toMatchObject([
      { workload, granted: 0, standing: 'ungranted' },
    ]);
  });

  test('does not put the owner into drift', async () => {
    const { run, tick, outside, drift } = await sharedHost(zetasRule);
    await run(allocate('zeta', '400MiB'));
    await tick();
    await run(allocate('zeta', '200MiB'), { ...claim, size: '1pages' });
    await tick();
    expect(await outside()).toBe(0);
    expect(await drift()).toMatchObject({ status: 'clean' });
  });

  test('is kept from agents, since an older one would let it cover', async () => {
    const own = allocate('zeta', '1MiB', { workload });
    const { ledger } = await sharedHost(own, zetasRule, claim);
    const holders = async (service) =>
      (await service.ask('workloadGrants', { host })).grants.map(({ tenant }) => tenant);
    expect(await holders(ledger.as({ role: 'agent', host, actor: 'agent' }))).toEqual(['zeta']);
    expect(await holders(ledger)).toEqual(['acme', 'zeta']);
  });

  test("cannot be migrated onto the workload's memory", async () => {
    const { as, outside } = await sharedHost(
      zetasRule,
      { type: 'AssignPolicy', tenant: 'acme', thread: 'main', domainset: 'fixed:1' },
      { ...claim, domainset: undefined },
      { type: 'AssignPolicy', tenant: 'acme', thread: 'main', domainset: 'fixed:0' },
    );
    for (const allocation of ['claim', undefined]) {
      const answer = await as('acme').execute({
        type: 'Migrate',
        host,
        tenant: 'acme',
        allocation,
      });
      expect(answer).toMatchObject({ code: 'EPERM' });
    }
    expect(await outside()).toBe(600);
  });
});

describe("a tenant's token", () => {
  test("gets one answer for another's workload and for none, alone or in a Transact", async () => {
    const { as, view } = await sharedHost(zetasRule);
    const { revision } = await view();
    for (const name of [workload, 'unit:none.service']) {
      const request = allocate('acme', '1pages', { workload: name });
      const message = `workload: no rule on db1 gives "${name}" to acme. Leave the workload out, or ask an administrator for a rule.`;
      expect(await as('acme').execute(request)).toEqual({ ok: false, code: 'EPERM', message });
      expect(await as('acme').execute({ type: 'Transact', host, steps: [request] })).toMatchObject({
        message: `step 1 (Allocate): ${message}`,
      });
    }
    expect(await view()).toMatchObject({ revision });
  });

  test('may name what a rule or an adoption gave it', async () => {
    const adoption = { type: 'AdoptWorkload', tenant: 'acme', workload: 'vm:a', use: { 1: '1M' } };
    const { as, outside, run } = await sharedHost(zetasRule);
    await run(adoption);
    const own = await as('zeta').execute(allocate('zeta', '900MiB', { workload }));
    const adopted = await as('acme').execute(allocate('acme', '1MiB', { workload: 'vm:a' }));
    expect([own.ok, adopted.ok, await outside()]).toEqual([true, true, 0]);
  });

  test('may give any name where no other tenant has rules, and learns nothing by it', async () => {
    const seenAfterNaming = async (name: string) => {
      const { as, tick } = await sharedHost();
      const acme = as('acme');
      expect((await acme.execute(allocate('acme', '1pages', { workload: name }))).ok).toBe(true);
      await tick(1000);
      jest.restoreAllMocks();
      const { domains } = await acme.ask('host', { host });
      const { picture } = await acme.ask('picture', { host });
      return [domains, picture?.workloads, (await acme.ask('drift', { host })).items[0]!.findings];
    };
    expect(await seenAfterNaming(workload)).toEqual(await seenAfterNaming('unit:none.service'));
  });

  test("does not take another's adopted workload through a wide rule of its own", async () => {
    const adoption = { type: 'AdoptWorkload', tenant: 'zeta', workload, use: { 0: '100MiB' } };
    const { as, tick, outside } = await sharedHost(adoption, catchAll);
    const zulu = as('zulu');
    expect(await zulu.execute(allocate('zulu', '800MiB', { workload }))).toMatchObject({
      code: 'ENOMEM',
    });
    expect((await zulu.execute(allocate('zulu', '1pages', { workload }))).ok).toBe(true);
    await tick(1000);
    expect(await outside()).toBe(500);
    expect((await zulu.ask('picture', { host })).picture?.workloads).toEqual([]);
    expect((await zulu.ask('drift', { host })).items[0]).toMatchObject({ status: 'clean' });
  });
});
