// Plain sums over one host's events, which owe nothing to the domain's own bookkeeping.
import { equal, ok } from 'node:assert/strict';
import type { Domain, PageCounts } from '@domainset/domain';
import type { Logged } from '@domainset/event-store';

interface Flow {
  readonly hugePages?: number;
  readonly freed?: PageCounts;
  readonly placement?: PageCounts;
}

/** No decision takes a pool past its size. An adoption may: it is a fact, and no decision. */
export function checkCapacity(events: readonly Logged[]) {
  const used = new Map<string, number>();
  let sizes = new Map<string, number>();
  let pageSize = 0;
  for (const { host, revision, data } of events) {
    if ('pageSize' in data) pageSize = data.pageSize as number;
    if ('domains' in data) sizes = new Map(data.domains.flatMap((it) => poolsOf(it, pageSize)));
    const before = new Map(used);
    for (const flow of ('moves' in data ? data.moves : [data]) as Flow[]) {
      const add = (counts: PageCounts = {}, sign: number) => {
        for (const [id, pages] of Object.entries(counts)) {
          const pool = `${id}/${flow.hugePages ?? 'ordinary'}`;
          used.set(pool, (used.get(pool) ?? 0) + sign * pages);
        }
      };
      add(flow.freed, -1);
      add(flow.placement, 1);
    }
    if ('basis' in data && data.basis === 'adoption') continue;
    for (const [pool, pages] of used) {
      const most = Math.max(sizes.get(pool) ?? 0, before.get(pool) ?? 0);
      ok(pages <= most, `revision ${revision} overcommits domain ${pool} of ${host}`);
    }
  }
}

function poolsOf({ id, pages, hugePages = [] }: Domain, pageSize: number) {
  const huge = hugePages.map(
    ({ size, count }) => [`${id}/${size}`, (size * count) / pageSize] as const,
  );
  const ordinary = huge.reduce((left, [, each]) => left - each, pages);
  return [[`${id}/ordinary`, ordinary] as const, ...huge];
}

/** A lease ends once: not before its time unless it is freed, and before anything later is ordered. */
export function checkLeases(events: readonly Logged[]) {
  const ends = new Map<string, string>();
  for (const { type, data, command, time } of events) {
    if (command && command.type !== 'Expire') {
      for (const [lease, end] of ends) ok(end > time, `the lease ${lease} outlived its time`);
    }
    if (!('allocation' in data)) continue;
    const lease = `${data.tenant}/${data.allocation}`;
    if ('expiresAt' in data && data.expiresAt) ends.set(lease, data.expiresAt);
    // A waiter's timeout ends when it is granted or withdrawn.
    else if (type === 'PagesAllocated' || type === 'AllocationCancelled') ends.delete(lease);
    if (type !== 'PagesFreed') continue;
    if (data.expired) {
      ok(ends.has(lease), `the lease ${lease} ended twice`);
      ok(ends.get(lease)! <= time, `the lease ${lease} ended early`);
      equal(data.ended, true);
    }
    if (data.ended) ends.delete(lease);
  }
}
