import type { WorkloadRule } from '../commands.js';
import {
  addPages,
  atMost,
  beyond,
  NO_PAGES,
  type PageCounts,
  type PoolCounts,
  subtractPages,
  totalPages,
} from '../values/page-counts.js';
import { byPool } from '../values/pool.js';
import { compareText } from '../values/text.js';
import type { Allocation, Host, Observation, Waiter } from './state.js';

export interface Ownership {
  readonly tenant: string;
  readonly rule: WorkloadRule;
}

/**
 * Finds a workload's tenant by the rules. The most specific match wins: an exact name, else the
 * pattern with most literal characters, else the one with the longest prefix before a `*`.
 */
export function ownerOfWorkload(
  rules: Iterable<readonly [tenant: string, rules: readonly WorkloadRule[]]>,
  workload: string,
): Ownership | undefined {
  let best: Ownership | undefined;
  for (const [tenant, own] of rules) {
    for (const rule of own) {
      if (!matchesWorkload(rule.match, workload)) continue;
      if (!best || compareSpecificity(rule.match, best.rule.match) > 0) best = { tenant, rule };
    }
  }
  return best;
}

/** Matches `*` wildcards without backtracking, so that no pattern is slow. */
export function matchesWorkload(pattern: string, workload: string): boolean {
  const [head = '', ...parts] = pattern.split('*');
  const tail = parts.pop();
  if (tail === undefined) return workload === head;
  if (!workload.startsWith(head) || !workload.endsWith(tail)) return false;
  let from = head.length;
  for (const part of parts) {
    const found = workload.indexOf(part, from);
    if (found < 0) return false;
    from = found + part.length;
  }
  return from <= workload.length - tail.length;
}

function compareSpecificity(a: string, b: string): number {
  const literalLength = (pattern: string): number =>
    pattern.includes('*') ? pattern.replaceAll('*', '').length : Infinity;
  return (
    literalLength(a) - literalLength(b) || a.indexOf('*') - b.indexOf('*') || compareText(b, a)
  );
}

/** Starts the name of every allocation that an agent asks for. */
export const AGENT_PREFIX = 'hook-';

/** Whether an agent frees it when its workload ends. Any other allocation is its asker's to free. */
export function endsWithWorkload({
  allocation,
  basis,
}: Pick<Allocation, 'allocation' | 'basis'>): boolean {
  return basis === 'adoption' || (basis === 'rule' && allocation.startsWith(AGENT_PREFIX));
}

/** Whether real pages lie behind it, so that only the host's agent can finish a change to it. */
export function isRunning(allocation: Allocation): boolean {
  return allocation.instance !== undefined || endsWithWorkload(allocation);
}

/** The pages that its workload may use: all but those that a move left behind. */
export function usablePages({
  placement,
  stayed = NO_PAGES,
}: Pick<Allocation, 'placement' | 'stayed'>): PageCounts {
  return subtractPages(placement, stayed);
}

/**
 * The name that rules and grants know a picture's row by. Further rows of one name have a suffix:
 * `vm:web#101` for a second guest called web, and `unit:job.service#left` for what a job left in tmpfs.
 */
export function labelOf(workload: string): string {
  return workload.replace(/(?:#[\w-]+)+$/, '');
}

/** Any tenant may name any workload, so callers must check `basis` or the workload's owner. */
export function requestsOfWorkload(
  host: Host,
  workload: string,
): { tenant: string; request: Allocation | Waiter }[] {
  const found = [];
  const first = { key: workload, tenant: '', allocation: '' };
  for (const [{ key, tenant, allocation }] of host.indexes.byWorkload.entries(first)) {
    if (key !== workload) break;
    const owner = host.tenants.get(tenant);
    const request = owner?.allocations.get(allocation) ?? owner?.waiters.get(allocation);
    if (request) found.push({ tenant, request });
  }
  return found;
}

/**
 * The reported outside use, less what later allocations cover, so that no memory counts as both
 * granted and outside. When such an allocation ends, the figure rises again, up to the report. Only
 * an adoption or a grant to the workload's owner by the rules covers it, or a tenant could make
 * room by naming others' workloads. A report read before an adoption and recorded after it counts
 * twice until the next one, so reporters should send `expectedRevision`.
 */
export function outsideUse(host: Host): PoolCounts {
  const { outside = NO_PAGES, uncovered = {} } = host.observation ?? {};
  return Object.entries(uncovered).reduce(
    (rest, [workload, then]) => beyond(rest, subtractPages(then, stillUncovered(host, workload))),
    outside,
  );
}

/** The part of outside use that a new allocation for this workload would cover. */
export function uncoveredUse(host: Host, workload: string): PoolCounts {
  return atMost(stillUncovered(host, workload), host.outside);
}

/** For each workload of a report that has just been made, what its allocations leave uncovered. */
export function uncoveredIn(host: Host, report: Observation): Observation['uncovered'] {
  const entries = Object.entries(report.workloads ?? {})
    .map(([workload, use]) => [workload, beyond(use, covered(host, workload, report))] as const)
    .filter(([, pages]) => totalPages(pages) > 0);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** What a workload used beyond its grants at the last report, less what has been granted since. */
function stillUncovered(host: Host, workload: string): PoolCounts {
  const { observation: report } = host;
  if (!report?.uncovered || !Object.hasOwn(report.uncovered, workload)) return NO_PAGES;
  const now = beyond(report.workloads?.[workload] ?? NO_PAGES, covered(host, workload, report));
  return atMost(now, report.uncovered[workload] ?? NO_PAGES);
}

/** An unverified claim counts if it predates the report, because old logs were decided that way. */
function covered(host: Host, workload: string, { revision }: Observation): PoolCounts {
  return requestsOfWorkload(host, workload).reduce((sum, { request }) => {
    const counts =
      'grantedAt' in request && (request.basis !== undefined || request.grantedAt < revision);
    return counts ? addPages(sum, byPool(request.placement, request.hugePages)) : sum;
  }, NO_PAGES);
}
