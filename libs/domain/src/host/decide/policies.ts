import type { OnHost, OnTenant } from '../../commands.js';
import { type Domainset, narrowDomainset } from '../../domainset/domainset.js';
import { domainsetOf } from '../../domainset/notation.js';
import { isRefusal, type Refusal, refuse } from '../../refusal.js';
import { formatIdList, nameDomains } from '../../values/id-list.js';
import { domainsOf } from '../../values/page-counts.js';
import { byDomain } from '../../values/pool.js';
import { readDomainset } from '../domains.js';
import type { EventData, HostEvent } from '../events.js';
import { findObject, findThread } from '../lookup.js';
import { inKeyOrder } from '../snapshot.js';
import type { Host, PolicyHolder, Tenant } from '../state.js';
import { type Deciders, forTenant, type Outcome } from './outcome.js';

export interface CreateDomainset extends OnHost<'CreateDomainset'> {
  readonly domainset: string;
}

export interface AssignPolicy extends OnTenant<'AssignPolicy'> {
  readonly thread?: string;
  readonly object?: string;
  /** Null removes the holder's own domainset. For a tenant, it means `all`. */
  readonly domainset: string | null;
}

export type PolicyCommand = CreateDomainset | AssignPolicy;

export const POLICY_DECIDERS: Deciders<PolicyCommand> = {
  CreateDomainset: createDomainset,
  AssignPolicy: forTenant(assignPolicy),
};

export type Assignment = EventData['PolicyAssigned'];

/** DomainsetCreated for each key that the host sees for the first time. */
export function createIfNew(host: Host, texts: readonly (string | null)[]): HostEvent[] {
  return [...new Set(texts)].flatMap((domainset): HostEvent[] =>
    domainset === null || host.domainsets.has(domainset)
      ? []
      : [{ type: 'DomainsetCreated', data: { domainset } }],
  );
}

export function assignAll(host: Host, assignments: readonly Assignment[]): HostEvent[] {
  const texts = assignments.map(({ domainset }) => domainset);
  const assigned = assignments.map((data): HostEvent => ({ type: 'PolicyAssigned', data }));
  return [...createIfNew(host, texts), ...assigned];
}

function createDomainset(host: Host, command: CreateDomainset): Outcome {
  const set = readDomainset(host, command.domainset);
  return isRefusal(set) ? set : createIfNew(host, [set.text]);
}

function assignPolicy(host: Host, tenant: Tenant, command: AssignPolicy): Outcome {
  const { thread, object, domainset: text } = command;
  if (thread !== undefined && object !== undefined) {
    return refuse('EINVAL', 'A policy goes to a thread or to an object. Name only one of them.');
  }
  const name = thread ?? object;
  if (name === undefined) return repartition(host, tenant, text ?? 'all');

  const holder = thread === undefined ? findObject(tenant, name) : findThread(tenant, name);
  if (isRefusal(holder)) return holder;
  const set = text === null ? undefined : readDomainset(host, text, tenant);
  if (isRefusal(set)) return set;
  if (set === holder.domainset) return [];
  return assignAll(host, [{ tenant: tenant.name, thread, object, domainset: set?.text ?? null }]);
}

function repartition(host: Host, tenant: Tenant, text: string): Outcome {
  const set = readDomainset(host, text);
  if (isRefusal(set)) return set;
  if (set === tenant.domainset) return [];
  const narrowed = narrowHolders(tenant, set.mask);
  if (isRefusal(narrowed)) return narrowed;
  const outside = domainsOf(byDomain(tenant.quota.reservations)).filter(
    (id) => !set.mask.includes(id),
  );
  if (outside.length > 0) {
    return refuse(
      'EBUSY',
      `${tenant.name} has memory reserved on ${nameDomains(outside)}, outside ${set.text}. ` +
        'Clear that reservation first.',
    );
  }
  return assignAll(host, [{ tenant: tenant.name, domainset: set.text }, ...narrowed]);
}

/** Narrows the domainsets of a tenant's threads and objects to a new mask. */
export function narrowHolders(tenant: Tenant, mask: readonly number[]): Assignment[] | Refusal {
  const assignments: Assignment[] = [];
  for (const kind of ['thread', 'object'] as const) {
    for (const { name, domainset } of inKeyOrder<PolicyHolder>(tenant[`${kind}s`])) {
      if (!domainset) continue;
      const set = narrowDomainset(domainset, mask);
      if (!set) return deadlock(`${tenant.name}'s ${kind} ${name}`, domainset, mask);
      if (set === domainset) continue;
      assignments.push({ tenant: tenant.name, [kind]: name, domainset: set.text, narrowed: true });
    }
  }
  for (const { allocation, ownDomainset } of inKeyOrder(tenant.waiters)) {
    const own = ownDomainset === undefined ? undefined : domainsetOf(ownDomainset);
    if (!own || narrowDomainset(own, mask)) continue;
    return deadlock(`${tenant.name}'s queued request ${allocation}`, own, mask, 'Cancel it first.');
  }
  return assignments;
}

export function deadlock(
  who: string,
  set: Domainset,
  mask: readonly number[],
  remedy = 'Give it another domainset first.',
): Refusal {
  const loss = set.mask.some((id) => mask.includes(id)) ? 'its preferred domain' : 'every domain';
  return refuse(
    'EDEADLK',
    `${who} has the domainset ${set.text}, and would lose ${loss} within ${formatIdList(mask)}. ` +
      remedy,
  );
}
