import type { Terms } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { isRefusal, type Refusal, refuse, within } from '../../refusal.js';
import { type Amount, formatBytes, formatPages, toPages } from '../../values/amount.js';
import { endOf, type PageRange } from '../../values/page-range.js';
import { parseHugePageSize } from '../../values/pool.js';
import { plural } from '../../values/text.js';
import { claimedPartOf } from '../claims.js';
import { hugePageSizesOn, readDomainset } from '../domains.js';
import { governanceOf } from '../governance.js';
import { findObject, findThread } from '../lookup.js';
import { unitOf } from '../room.js';
import { type Host, MAIN_THREAD, type MemoryObject, type Request, type Tenant } from '../state.js';
import { ownerOfWorkload } from '../workloads.js';
import { tooMany } from './outcome.js';
import { checkCpu } from './tenants.js';

/** A request as it is written. */
export interface Asking extends Terms {
  readonly size: Amount;
  readonly allocation?: string;
  readonly thread?: string;
  readonly object?: string;
  readonly offset?: Amount;
  readonly cpu?: number;
  /** Makes it a lease, which ends so many seconds after its grant unless it is renewed. */
  readonly ttl?: number;
  /** What it is for, such as `vm:web-1`. */
  readonly workload?: string;
  readonly instance?: string;
}

type ResolvedTerms = Pick<Request, 'ownDomainset' | 'hugePages' | 'cells' | 'choose'>;

/** What an Allocate asks for, checked against the host and with its defaults filled in. */
export function readRequest(host: Host, tenant: Tenant, command: Asking): Request | Refusal {
  const { cpu, ttl, workload, instance, allocation = freshName(tenant) } = command;
  const thread = findThread(tenant, command.thread ?? MAIN_THREAD);
  if (isRefusal(thread)) return thread;
  const object = command.object === undefined ? undefined : findObject(tenant, command.object);
  if (isRefusal(object)) return object;
  const holders = { thread: thread.name, object: object?.name };
  const terms = readTerms(host, tenant, command, holders);
  if (isRefusal(terms)) return terms;
  const range = readRange(host, object, command, terms);
  if (isRefusal(range)) return range;
  const isItsOwn =
    workload !== undefined && ownerOfWorkload(host.rules, workload)?.tenant === tenant.name;
  return (
    checkCpu(host, cpu) ??
    (instance === undefined ? undefined : checkAnonymous({ allocation, ...holders })) ??
    checkName(tenant, allocation) ?? {
      allocation,
      ...holders,
      color: object ? undefined : host.objectsMade,
      cpu,
      ...range,
      ...terms,
      ...(ttl !== undefined && { ttl }),
      ...(workload !== undefined && { workload }),
      ...(instance !== undefined && { instance }),
      ...(isItsOwn && { basis: 'rule' }),
    }
  );
}

export function readTerms(
  host: Host,
  tenant: Tenant,
  { domainset, hugePages, cells, choose }: Terms,
  holders: Pick<Request, 'thread' | 'object'> = { thread: MAIN_THREAD },
): ResolvedTerms | Refusal {
  if ((domainset ?? hugePages ?? cells ?? choose) === undefined) return {};
  if (domainset !== undefined && holders.object !== undefined) {
    return refuse(
      'EINVAL',
      'domainset: a request for part of an object has none of its own. Leave it out, or assign it to the object.',
    );
  }
  if (choose !== undefined && cells === undefined) {
    return refuse(
      'EINVAL',
      'choose: it picks the domains of cells. Give cells too, or leave it out.',
    );
  }
  const own = domainset === undefined ? undefined : readDomainset(host, domainset, tenant);
  if (isRefusal(own)) return own;
  const size = hugePages === undefined ? undefined : readHugePageSize(host, hugePages);
  if (isRefusal(size)) return within('hugePages', size);
  const { mask, text } = own ?? governanceOf(tenant, holders).domainset;
  if (cells !== undefined && cells > mask.length) {
    return refuse(
      'EINVAL',
      `cells: each of the ${cells} needs a domain of its own, and ${text} has only ` +
        `${plural(mask.length, 'domain')}. Ask for fewer cells, or widen the domainset.`,
    );
  }
  return { ownDomainset: own?.text, hugePages: size, cells, choose };
}

function readHugePageSize(host: Host, text: string): number | Refusal {
  const size = parseHugePageSize(text);
  const sizes = hugePageSizesOn(host);
  if (isRefusal(size) || sizes.includes(size)) return size;
  const remedy =
    sizes.length > 0
      ? `Ask for ${sizes.map((each) => formatBytes(each)).join(' or ')} pages, or for ordinary memory.`
      : 'Ask for ordinary memory, or record its pools with "domainset host update".';
  return refuse('EINVAL', `${host.name} has no pool of ${formatBytes(size)} pages. ${remedy}`);
}

function readRange(
  host: Host,
  object: MemoryObject | undefined,
  command: Pick<Asking, 'size' | 'offset'>,
  terms: ResolvedTerms,
): PageRange | Refusal {
  const { pageSize } = host;
  const unit = unitOf(host, terms);
  const roundedUp = (count: number): number => Math.ceil(count / unit) * unit;
  const asked = toPages(command.size, pageSize);
  if (isRefusal(asked)) return within('size', asked);
  if (asked === 0) return refuse('EINVAL', 'size: ask for at least one page.');
  const pages = roundedUp(asked);
  if (pages / unit < (terms.cells ?? 1)) {
    return refuse(
      'EINVAL',
      `cells: ${plural(pages / unit, 'page')} of ${formatPages(unit, pageSize)} cannot be split ` +
        `among ${terms.cells}. Ask for more memory, or for fewer cells.`,
    );
  }
  const offset =
    command.offset === undefined ? roundedUp(object?.end ?? 0) : toPages(command.offset, pageSize);
  if (isRefusal(offset)) return within('offset', offset);
  if (offset % unit !== 0) {
    return refuse(
      'EINVAL',
      `offset: it lies inside a huge page. Give a multiple of ${formatPages(unit, pageSize)}.`,
    );
  }
  return checkRange(object, { offset, pages });
}

function checkRange(object: MemoryObject | undefined, range: PageRange): PageRange | Refusal {
  if (endOf(range) > LIMITS.pageIndex) {
    return refuse(
      'E2BIG',
      'The range would end past page 2^52 of its object. Give a lower offset.',
    );
  }
  const clash =
    object && range.offset < object.end ? claimedPartOf(object.claims, range) : undefined;
  if (!object || !clash) return range;
  return refuse(
    'EEXIST',
    `Pages ${clash.offset}-${endOf(clash) - 1} of object ${object.name} are already held or ` +
      'queued. Free them first, or leave the offset out to go after them.',
  );
}

/** A named object's pages have indexes and a policy that other allocations share. */
export function checkAnonymous({
  allocation,
  object,
}: Pick<Request, 'allocation' | 'object'>): Refusal | undefined {
  if (object === undefined) return undefined;
  return refuse(
    'EINVAL',
    `${allocation} is a part of the object ${object}. Allocate more of the object, free a range of it, or assign it a policy.`,
  );
}

export function checkName(tenant: Tenant, name: string): Refusal | undefined {
  if (isTaken(tenant, name)) {
    const remedy = 'Free it first, or choose another name.';
    return refuse('EEXIST', `${tenant.name} already has an allocation ${name}. ${remedy}`);
  }
  return tenant.allocations.size + tenant.waiters.size >= LIMITS.allocationsPerTenant
    ? tooMany(tenant.name, LIMITS.allocationsPerTenant, 'allocations')
    : undefined;
}

export function freshName(tenant: Tenant): string {
  const name = `a${tenant.requestsMade + 1}`;
  let fresh = name;
  for (let copy = 2; isTaken(tenant, fresh); copy++) fresh = `${name}-${copy}`;
  return fresh;
}

function isTaken(tenant: Tenant, name: string): boolean {
  return tenant.allocations.has(name) || tenant.waiters.has(name);
}
