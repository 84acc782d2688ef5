import { isDeepStrictEqual } from 'node:util';
import {
  countPages,
  DEFAULT_SETTINGS,
  type Domain,
  domainOfPool,
  type DomainSpec,
  domainsWithMemory,
  type Host,
  inKeyOrder,
  pagesOn,
  poolsOf,
  type Quota,
  samePages,
  sameQuota,
  type Settings,
  type SettingsChange,
  type Step,
  type Tenant,
  unregisteredHost,
  type WorkloadRule,
} from '@domainset/domain';
import { canonicalJson } from '@domainset/event-store';
import { amountsOf, declareDomain, declareQuota } from './declare.js';
import type { Target, TargetTenant } from './target.js';

/** A tenant that the host has and the target keeps. */
interface Kept {
  readonly now: Tenant;
  readonly wanted: TargetTenant;
}

/**
 * The steps from a host to a target. Everything is released before anything is taken, so no step is
 * refused for a conflict that a later one would clear. Allocations play no part in choosing the
 * steps, though they can make one fail.
 */
export function stepsToward(host: Host, target: Target, prune: boolean): Step[] {
  if (host.status !== 'active') {
    return [register(host, target), ...admit(host, target), ...assignRules(host, target)];
  }
  if (host.pageSize !== target.pageSize) {
    const anew = stepsToward(unregisteredHost(host.name), target, prune);
    return [{ type: 'RetireHost', host: host.name }, ...anew];
  }
  const kept = [...target.tenants.values()].flatMap((wanted) => {
    const now = host.tenants.get(wanted.name);
    return now ? [{ now, wanted }] : [];
  });
  return [
    ...(prune ? undeclaredTenants(host, target) : []).map((tenant): Step => ({
      type: 'RemoveTenant',
      host: host.name,
      tenant,
    })),
    ...configure(host, target),
    ...kept.flatMap((tenant) => release(host, tenant)),
    ...repartition(host, target, kept),
    ...kept.flatMap((tenant) => setQuota(host, tenant)),
    ...admit(host, target),
    ...assignRules(host, target),
  ];
}

export function undeclaredTenants(host: Host, target: Target): string[] {
  return inKeyOrder(host.tenants).flatMap(({ name }) => (target.tenants.has(name) ? [] : [name]));
}

function register({ name: host }: Host, { pageSize, domains, settings }: Target): Step {
  const specs = [...domains.values()].map((domain) => declareDomain(domain, pageSize));
  return {
    type: 'RegisterHost',
    host,
    pageSize,
    domains: specs,
    ...changeOf(DEFAULT_SETTINGS, settings),
  };
}

function configure({ name: host, settings }: Host, target: Target): Step[] {
  const change = changeOf(settings, target.settings);
  return Object.keys(change).length > 0 ? [{ type: 'ConfigureHost', host, ...change }] : [];
}

function changeOf(old: Settings, wanted: Settings): SettingsChange {
  const names = (Object.keys(wanted) as (keyof Settings)[]).filter(
    (name) => old[name] !== wanted[name],
  );
  return Object.fromEntries(names.map((name) => [name, wanted[name] ?? null]));
}

/** Runs last, as rules must suit the new partitions. A pattern's old owner gives it up first. */
function assignRules(host: Host, { tenants }: Target): Step[] {
  const rulesOf = (tenant: string): readonly WorkloadRule[] => host.rules.get(tenant) ?? [];
  const step = (tenant: string, rules: readonly WorkloadRule[]): Step => ({
    type: 'AssignWorkloads',
    host: host.name,
    tenant,
    rules,
  });
  const changing = [...tenants.values()].filter(
    ({ name, rules }) => canonicalJson(rules) !== canonicalJson(rulesOf(name)),
  );
  const newOwners = new Map(
    changing.flatMap(({ name, rules }) => rules.map(({ match }) => [match, name])),
  );
  const yielding = changing.filter(({ name }) =>
    rulesOf(name).some(({ match }) => (newOwners.get(match) ?? name) !== name),
  );
  return [
    ...yielding.map(({ name }) => step(name, [])),
    ...changing.map(({ name, rules }) => step(name, rules)),
  ];
}

function admit(host: Host, { tenants, pageSize }: Target): Step[] {
  return [...tenants.values()]
    .filter(({ name }) => !host.tenants.has(name))
    .map(({ name: tenant, domainset, quota }) => ({
      type: 'AdmitTenant',
      host: host.name,
      tenant,
      domainset: domainset.text,
      ...declareQuota(quota, pageSize),
    }));
}

/** The quota with only those reserved pages that the tenant has both before and after. */
function released({ now, wanted }: Kept): Quota {
  const { mask } = wanted.domainset;
  const pools = poolsOf(now.quota.reservations).filter((pool) => mask.includes(domainOfPool(pool)));
  const reservations = countPages(pools, (pool) =>
    Math.min(pagesOn(now.quota.reservations, pool), pagesOn(wanted.quota.reservations, pool)),
  );
  return { ...now.quota, reservations };
}

function release({ name: host, pageSize }: Host, tenant: Kept): Step[] {
  const left = released(tenant).reservations;
  if (samePages(left, tenant.now.quota.reservations)) return [];
  const reservations = amountsOf(left, pageSize) ?? null;
  return [{ type: 'SetQuota', host, tenant: tenant.now.name, reservations }];
}

function setQuota({ name: host, pageSize }: Host, tenant: Kept): Step[] {
  const { name, quota } = tenant.wanted;
  if (sameQuota(quota, released(tenant))) return [];
  const cleared = { limit: null, domainLimits: null, reservations: null };
  return [{ type: 'SetQuota', host, tenant: name, ...cleared, ...declareQuota(quota, pageSize) }];
}

/** A domain must exist before a tenant moves onto it, and may go only once its tenants have left. */
function repartition(host: Host, target: Target, kept: readonly Kept[]): Step[] {
  const moving = kept.filter(({ now, wanted }) => now.domainset !== wanted.domainset);
  const moves = moving.map(({ wanted }): Step => ({
    type: 'AssignPolicy',
    host: host.name,
    tenant: wanted.name,
    domainset: wanted.domainset.text,
  }));
  const final = updateTopology(host, [...target.domains.values()]);
  const before = new Set(domainsWithMemory(host));
  if (moving.every(({ wanted }) => wanted.domainset.mask.every((id) => before.has(id)))) {
    return [...moves, ...final];
  }
  const lost = [...host.domains.values()].filter(
    ({ id, pages }) => pages > 0 && !target.domains.get(id)?.pages,
  );
  if (lost.length === 0) return [...final, ...moves];

  // While tenants move, the host has its old and its new domains. No distance table covers both.
  const both = new Map([...target.domains, ...lost.map((domain) => [domain.id, domain] as const)]);
  const bridge = [...both.values()].map((domain) => ({ ...domain, distances: undefined }));
  return [...updateTopology(host, bridge), ...moves, ...final];
}

function updateTopology(host: Host, wanted: readonly Domain[]): Step[] {
  const declare = (domain: Domain): DomainSpec => declareDomain(domain, host.pageSize);
  const domains = wanted.map(declare);
  if (isDeepStrictEqual(domains, [...host.domains.values()].map(declare))) return [];
  return [{ type: 'UpdateTopology', host: host.name, domains }];
}
