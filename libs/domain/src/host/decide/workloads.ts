import type { AmountsByPool, OnTenant, WorkloadRule } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { pinCounts } from '../../placement/cells.js';
import { isRefusal, mapOrRefuse, type Refusal, refuse, within } from '../../refusal.js';
import { exactBytes } from '../../values/amount.js';
import {
  countPages,
  pagesOn,
  type PoolCounts,
  poolsOf,
  totalPages,
} from '../../values/page-counts.js';
import { byDomain, domainOfPool, hugePageSizeOf } from '../../values/pool.js';
import { quote } from '../../values/text.js';
import type { Grant, HostEvent } from '../events.js';
import { evolve } from '../evolve/evolve.js';
import { findAllocation, tenantIn } from '../lookup.js';
import { unitOf } from '../room.js';
import { type Host, MAIN_THREAD, type Tenant } from '../state.js';
import { requestsOfWorkload } from '../workloads.js';
import { type Deciders, forTenant, type Outcome, tooMany } from './outcome.js';
import { checkPools } from './quotas.js';
import { checkAnonymous, checkName, freshName, readRequest, readTerms } from './request.js';
import { readUse } from './usage.js';

export interface AssignWorkloads extends OnTenant<'AssignWorkloads'> {
  /** They replace the tenant's rules on this host. */
  readonly rules: readonly WorkloadRule[];
}

/**
 * Records a running workload's memory where it already is, as one allocation for each page size.
 * The memory is in use anyway, so this may exceed a pool's size or a tenant's limit.
 */
export interface AdoptWorkload extends OnTenant<'AdoptWorkload'> {
  readonly workload: string;
  readonly use: AmountsByPool;
  readonly allocation?: string;
  readonly instance?: string;
}

/** Says that a workload is running on an allocation that was made without its `instance`. */
export interface AttachWorkload extends OnTenant<'AttachWorkload'> {
  readonly allocation: string;
  /** Null once it has ended. */
  readonly instance: string | null;
}

export type WorkloadCommand = AssignWorkloads | AdoptWorkload | AttachWorkload;

export const WORKLOAD_DECIDERS: Deciders<WorkloadCommand> = {
  AssignWorkloads: forTenant(assignWorkloads),
  AdoptWorkload: forTenant(adoptWorkload),
  AttachWorkload: forTenant(attachWorkload),
};

function attachWorkload(_: Host, tenant: Tenant, command: AttachWorkload): Outcome {
  const found = findAllocation(tenant, command.allocation);
  if (isRefusal(found)) return found;
  const instance = command.instance ?? undefined;
  if (instance === found.instance) return [];
  const data = { tenant: tenant.name, allocation: found.allocation, instance };
  return checkAnonymous(found) ?? [{ type: 'WorkloadAttached', data }];
}

function assignWorkloads(host: Host, tenant: Tenant, command: AssignWorkloads): Outcome {
  if (serialise(command.rules) === serialise(host.rules.get(tenant.name) ?? [])) return [];
  const owners = new Map<string, string>();
  for (const [name, rules] of host.rules.delete(tenant.name)) {
    for (const { match } of rules) owners.set(match, name);
  }
  if (owners.size + command.rules.length > LIMITS.rulesPerHost) {
    return tooMany(host.name, LIMITS.rulesPerHost, 'workload rules');
  }
  const rules = mapOrRefuse(command.rules, (rule) => {
    const refusal = checkRule(host, tenant, rule, owners.get(rule.match));
    owners.set(rule.match, tenant.name);
    return refusal ? within(`rule ${quote(rule.match)}`, refusal) : rule;
  });
  return isRefusal(rules)
    ? rules
    : [{ type: 'WorkloadsAssigned', data: { tenant: tenant.name, rules } }];
}

function serialise(rules: readonly WorkloadRule[]): string {
  return JSON.stringify(
    rules.map((r) => [r.match, r.size, r.domainset, r.hugePages, r.cells, r.choose, r.pinned]),
  );
}

/** A rule is kept as written, and must make a valid request today. */
function checkRule(
  host: Host,
  tenant: Tenant,
  rule: WorkloadRule,
  owner: string | undefined,
): Refusal | undefined {
  if (owner !== undefined) {
    return refuse(
      'EEXIST',
      `${owner} already has a rule with that pattern. Remove one, or make one more specific.`,
    );
  }
  const { size } = rule;
  const read =
    size === undefined
      ? readTerms(host, tenant, rule)
      : readRequest(host, tenant, { ...rule, size });
  return isRefusal(read) ? read : undefined;
}

/** One allocation for each page size. A given name gets a suffix after the first: `db-2MiB`. */
function adoptWorkload(start: Host, { name }: Tenant, command: AdoptWorkload): Outcome {
  const use = readUse(start, 'use', command.use);
  if (isRefusal(use)) return use;
  const refusal = checkAdoption(start, command, use);
  if (refusal) return refusal;

  const events: HostEvent[] = [];
  let host = start;
  for (const hugePages of [...new Set(poolsOf(use).map(hugePageSizeOf))].sort(
    (a, b) => (a ?? 0) - (b ?? 0),
  )) {
    const tenant = tenantIn(host, name);
    const suffix = events.length > 0 ? `-${exactBytes(hugePages ?? 0)}` : '';
    const allocation =
      command.allocation === undefined
        ? freshName(tenant)
        : command.allocation.slice(0, 63 - suffix.length) + suffix;
    const taken = checkName(tenant, allocation);
    if (taken) return taken;
    const { workload, instance } = command;
    const names = { tenant: name, allocation, workload, instance, thread: MAIN_THREAD };
    const event = {
      type: 'PagesAllocated',
      data: { ...names, ...adopted(host, use, hugePages) },
    } as const;
    events.push(event);
    host = evolve(host, event);
  }
  return events;
}

function adopted(
  host: Host,
  use: PoolCounts,
  hugePages: number | undefined,
): Omit<Grant, 'tenant' | 'allocation' | 'thread'> {
  const pools = poolsOf(use).filter((pool) => hugePageSizeOf(pool) === hugePages);
  const counts = byDomain(countPages(pools, (pool) => pagesOn(use, pool)));
  const placed = pinCounts(counts, 0, hugePages && unitOf(host, { hugePages }));
  return {
    basis: 'adoption',
    source: 'request',
    color: host.objectsMade,
    hugePages,
    offset: 0,
    pages: totalPages(counts),
    ...placed,
  };
}

function checkAdoption(
  host: Host,
  { tenant, workload, instance }: AdoptWorkload,
  use: PoolCounts,
): Refusal | undefined {
  // Two guests may share a name, and an earlier start may have left memory behind.
  const known = requestsOfWorkload(host, workload)
    .filter(({ request }) => instance === undefined || request.instance === instance)
    .find((each) => each.tenant === tenant || each.request.basis);
  if (known) {
    return refuse(
      'EEXIST',
      `${quote(workload)} already has ${known.tenant}'s allocation ${known.request.allocation}. Free that first, in the same Transact.`,
    );
  }
  const pools = poolsOf(use);
  if (pools.length === 0)
    return refuse('EINVAL', 'use: it is all zero. Adopt a workload once it has memory.');
  const empty = pools.map(domainOfPool).find((id) => host.domains.get(id)?.pages === 0);
  if (empty === undefined) return checkPools(host, 'use', pools);
  return refuse(
    'EINVAL',
    `use: domain ${empty} of ${host.name} has no memory. Record its size with "domainset host update" first.`,
  );
}
