import {
  type Command,
  decide,
  domainsetOf,
  domainsWithMemory,
  poolSize,
  poolsOf,
  poolsOn,
  grantablePages,
  type Host,
  narrowDomainset,
  pagesOn,
  unregisteredHost,
} from '@domainset/domain';
import { viewHost } from '@domainset/projections';
import { declareHost } from '../../libs/analysis/src/plan/declare.js';
import { planHost } from '../../libs/analysis/src/plan/plan-host.js';
import { randomCommands, timeOfCommand } from '../../libs/domain/src/testing/index.js';

const run = (commands: Command[]) =>
  commands.reduce(
    (host, command, index) => decide(host, command, { time: timeOfCommand(index) }).state,
    unregisteredHost('db1'),
  );
const declared = (state: Host, today = state) =>
  declareHost(viewHost({ state, time: '' }), today.settings);

/** Each history three ways: whole, with nothing held, and with no threads or objects either. */
const HOSTS = Array.from({ length: 30 }, (_, seed) => {
  const commands = randomCommands(seed, { length: 80, retire: false, isModern: seed % 2 === 1 });
  const without = (types: RegExp) => run(commands.filter(({ type }) => !types.test(type)));
  return [run(commands), without(/Allocate|Adopt/), without(/Allocate|Adopt|Thread|Object/)];
}).flat();

/** Says from the two states alone, with no steps, why nothing could lead from one to the other. */
function obstacles(from: Host, to: Host): string[] {
  const found: string[] = [];
  const isRebuilt = from.pageSize !== to.pageSize;
  for (const tenant of from.tenants.values()) {
    const mask = isRebuilt ? undefined : to.tenants.get(tenant.name)?.domainset.mask;
    if (!mask && tenant.allocations.size + tenant.waiters.size > 0) found.push('EBUSY');
    const waiting = [...tenant.waiters.values()].map(({ ownDomainset: own }) => ({
      domainset: own ? domainsetOf(own) : undefined,
    }));
    for (const { domainset } of [
      ...tenant.threads.values(),
      ...tenant.objects.values(),
      ...waiting,
    ]) {
      if (mask && domainset && !narrowDomainset(domainset, mask)) found.push('EDEADLK');
    }
  }
  const kept = domainsWithMemory(to);
  if (Object.keys(from.used).some((id) => !kept.includes(Number(id)))) found.push('EBUSY');
  const isGone = (pool) => typeof pool === 'string' && poolSize(to, pool) === 0;
  if (poolsOf(from.usedByPool).some(isGone)) found.push('EBUSY');
  // A limit outlasts its pool, but cannot be set anew without it.
  if (to.tenants.some(({ quota }) => poolsOf(quota.domainLimits).some(isGone)))
    found.push('EINVAL');
  for (const pool of [...to.domains.values()].flatMap(poolsOn)) {
    const claims = [...to.tenants.values()].map(({ name, quota }) => {
      const old = isRebuilt ? undefined : from.tenants.get(name);
      const unused = (reserved = {}) =>
        Math.max(0, pagesOn(reserved, pool) - pagesOn(old?.usedByPool ?? {}, pool));
      return { was: unused(old?.quota.reservations), is: unused(quota.reservations) };
    });
    const promised = claims.reduce((sum, { is }) => sum + is, pagesOn(from.usedByPool, pool));
    const room = Math.min(
      grantablePages(to, pool),
      poolSize(to, pool) - pagesOn(from.outside, pool),
    );
    if (promised > room && claims.some(({ was, is }) => is > was)) found.push('ENOMEM');
  }
  return found;
}

test('one decision reaches every target that can be reached, and a second has nothing to do', () => {
  const seen: Record<string, number> = {};
  const count = (outcome: string) => (seen[outcome] = (seen[outcome] ?? 0) + 1);
  for (const [index, from] of HOSTS.entries()) {
    for (const to of HOSTS.filter((_, other) => (other + index) % 4 === 0)) {
      const { steps, refusal } = planHost(from, declared(to, from), true);
      if (refusal) {
        expect(obstacles(from, to)).toContain(refusal.code);
        count(refusal.code);
        continue;
      }
      const { state } = decide(from, { type: 'Transact', host: 'db1', steps });
      expect(declared(state)).toEqual(declared(to));
      expect(planHost(state, declared(to), true)).toMatchObject({ steps: [], changes: [] });
      count(steps.filter(({ type }) => type === 'UpdateTopology').length > 1 ? 'bridged' : 'plain');
    }
  }
  expect(Object.keys(seen)).toEqual(expect.arrayContaining(['EBUSY', 'EDEADLK', 'ENOMEM']));
  expect(Math.min(seen.plain, seen.bridged)).toBeGreaterThan(50);
});

test('a host already meets its own dump', () => {
  for (const host of HOSTS) {
    const plan = planHost(host, declared(host), true);
    expect([plan.steps, plan.changes, plan.refusal]).toEqual([[], [], undefined]);
  }
});
