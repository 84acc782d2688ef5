import type { OnTenant, QuotaChange } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { type Amount, toPages } from '../../values/amount.js';
import { formatIdList } from '../../values/id-list.js';
import { NO_PAGES } from '../../values/page-counts.js';
import { compareText } from '../../values/text.js';
import { readDomainset } from '../domains.js';
import type { HostEvent } from '../events.js';
import { domainOfCpu } from '../governance.js';
import { findObject, findThread } from '../lookup.js';
import {
  defaultStride,
  type Host,
  MAIN_THREAD,
  NO_QUOTA,
  type Request,
  type Tenant,
} from '../state.js';
import { type Deciders, forTenant, type Outcome, tooMany } from './outcome.js';
import { createIfNew } from './policies.js';
import { setQuota } from './quotas.js';

export interface AdmitTenant extends OnTenant<'AdmitTenant'>, QuotaChange {
  readonly domainset?: string;
}

export interface SetQuota extends OnTenant<'SetQuota'>, QuotaChange {}

export type RemoveTenant = OnTenant<'RemoveTenant'>;

export interface CreateThread extends OnTenant<'CreateThread'> {
  readonly thread: string;
  readonly cpu?: number;
  readonly domainset?: string;
}

export interface MoveThread extends OnTenant<'MoveThread'> {
  readonly thread: string;
  readonly cpu: number;
}

export interface RemoveThread extends OnTenant<'RemoveThread'> {
  readonly thread: string;
}

export interface CreateObject extends OnTenant<'CreateObject'> {
  readonly object: string;
  readonly stride?: Amount;
  readonly color?: number;
  readonly domainset?: string;
}

export interface RemoveObject extends OnTenant<'RemoveObject'> {
  readonly object: string;
}

export type TenantCommand =
  | AdmitTenant
  | SetQuota
  | RemoveTenant
  | CreateThread
  | MoveThread
  | RemoveThread
  | CreateObject
  | RemoveObject;

export const TENANT_DECIDERS: Deciders<TenantCommand> = {
  AdmitTenant: admitTenant,
  SetQuota: forTenant<SetQuota>(setQuota),
  RemoveTenant: forTenant(removeTenant),
  CreateThread: forTenant(createThread),
  MoveThread: forTenant(moveThread),
  RemoveThread: forTenant(removeThread),
  CreateObject: forTenant(createObject),
  RemoveObject: forTenant(removeObject),
};

function admitTenant(host: Host, command: AdmitTenant): Outcome {
  const { tenant } = command;
  if (host.tenants.has(tenant)) return taken(host.name, 'a tenant', tenant);
  if (host.tenants.size >= LIMITS.tenantsPerHost) {
    return tooMany(host.name, LIMITS.tenantsPerHost, 'tenants');
  }
  const domainset = readDomainset(host, command.domainset ?? 'all');
  if (isRefusal(domainset)) return domainset;
  const newcomer = { name: tenant, domainset, quota: NO_QUOTA, usedByPool: NO_PAGES };
  const quota = setQuota(host, newcomer, command);
  if (isRefusal(quota)) return quota;
  const data = { tenant, domainset: domainset.text };
  return [
    ...createIfNew(host, [domainset.text]),
    { type: 'TenantAdmitted', data },
    { type: 'PolicyAssigned', data },
    ...quota,
  ];
}

function removeTenant(_: Host, tenant: Tenant): Outcome {
  return (
    checkIdle(tenant, `Tenant ${tenant.name}`, () => true) ?? [
      { type: 'TenantRemoved', data: { tenant: tenant.name } },
    ]
  );
}

function createThread(host: Host, tenant: Tenant, command: CreateThread): Outcome {
  const { thread, cpu } = command;
  if (tenant.threads.has(thread)) return taken(tenant.name, 'a thread', thread);
  if (tenant.threads.size >= LIMITS.threadsPerTenant) {
    return tooMany(tenant.name, LIMITS.threadsPerTenant, 'threads');
  }
  const created = { type: 'ThreadCreated', data: { tenant: tenant.name, thread, cpu } } as const;
  return checkCpu(host, cpu) ?? withOwnPolicy(host, tenant, created, { thread }, command.domainset);
}

function moveThread(host: Host, tenant: Tenant, { thread, cpu }: MoveThread): Outcome {
  const found = findThread(tenant, thread);
  if (isRefusal(found)) return found;
  if (found.cpu === cpu) return [];
  return (
    checkCpu(host, cpu) ?? [{ type: 'ThreadMoved', data: { tenant: tenant.name, thread, cpu } }]
  );
}

function removeThread(_: Host, tenant: Tenant, { thread }: RemoveThread): Outcome {
  if (thread === MAIN_THREAD) {
    return refuse('EINVAL', 'Every tenant keeps its main thread. Remove the tenant instead.');
  }
  const found = findThread(tenant, thread);
  if (isRefusal(found)) return found;
  return (
    checkIdle(tenant, `Thread ${thread}`, (request) => request.thread === thread) ?? [
      { type: 'ThreadRemoved', data: { tenant: tenant.name, thread } },
    ]
  );
}

function createObject(host: Host, tenant: Tenant, command: CreateObject): Outcome {
  const { object, color = host.objectsMade } = command;
  if (tenant.objects.has(object)) return taken(tenant.name, 'an object', object);
  if (tenant.objects.size >= LIMITS.objectsPerTenant) {
    return tooMany(tenant.name, LIMITS.objectsPerTenant, 'objects');
  }
  const stride = toPages(command.stride ?? `${defaultStride(host.pageSize)}pages`, host.pageSize);
  if (isRefusal(stride)) return within('stride', stride);
  if (stride === 0) return refuse('EINVAL', 'stride: it must be a page or more, such as 2MiB.');
  const data = { tenant: tenant.name, object, stride, color };
  const created = { type: 'ObjectCreated', data } as const;
  return withOwnPolicy(host, tenant, created, { object }, command.domainset);
}

function removeObject(_: Host, tenant: Tenant, { object }: RemoveObject): Outcome {
  const found = findObject(tenant, object);
  if (isRefusal(found)) return found;
  const busy =
    found.claims.size > 0
      ? checkIdle(tenant, `Object ${object}`, (request) => request.object === object)
      : undefined;
  return busy ?? [{ type: 'ObjectRemoved', data: { tenant: tenant.name, object } }];
}

/** A host whose topology lists no CPUs takes any, and places as if none were given. */
export function checkCpu(host: Host, cpu: number | undefined): Refusal | undefined {
  if (cpu === undefined || domainOfCpu(host, cpu) !== undefined) return undefined;
  const known = new Set([...host.domains.values()].flatMap(({ cpus }) => cpus));
  if (known.size === 0) return undefined;
  const list = formatIdList([...known].sort((a, b) => a - b));
  return refuse('EINVAL', `${host.name} has no CPU ${cpu}. Its CPUs are ${list}.`);
}

function withOwnPolicy(
  host: Host,
  tenant: Tenant,
  created: HostEvent,
  holder: { thread: string } | { object: string },
  text: string | undefined,
): Outcome {
  if (text === undefined) return [created];
  const set = readDomainset(host, text, tenant);
  if (isRefusal(set)) return set;
  return [
    ...createIfNew(host, [set.text]),
    created,
    { type: 'PolicyAssigned', data: { tenant: tenant.name, ...holder, domainset: set.text } },
  ];
}

function checkIdle(
  tenant: Tenant,
  who: string,
  isItsOwn: (request: Request) => boolean,
): Refusal | undefined {
  const own = tenant.allocations.valueSeq().concat(tenant.waiters.valueSeq()).filter(isItsOwn);
  // The first by name, since a map's order depends on how the state was built.
  const example = own.map(({ allocation }) => allocation).min(compareText);
  if (example === undefined) return undefined;
  return refuse('EBUSY', `${who} still holds or awaits memory, such as ${example}. Free it first.`);
}

function taken(owner: string, kind: string, name: string): Refusal {
  return refuse(
    'EEXIST',
    `${owner} already has ${kind} ${name}. Change that one, or choose another name.`,
  );
}
