import {
  countPages,
  domainsOf,
  type Host,
  type HostEvent,
  type Layout,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  totalPages,
} from '@domainset/domain';
import { spilledPages } from '../explain/spill.js';
import type { BytesByDomain, DomainOutcome, Outcomes } from './comparison.js';

class Score {
  granted = 0;
  denied = 0;
  waits = 0;
  placedBytes = 0;
  spilledBytes = 0;
  localBytes = 0;
  bytesWithCpu = 0;
  peakBytes = 0;
  waiting = 0;
  /** The sum of the waits' end times less their start times, so no waiter need be remembered. */
  waitBalanceMs = 0;

  changeWaiters(by: number, nowMs: number): void {
    this.waiting += by;
    this.waitBalanceMs -= by * nowMs;
  }

  place(layouts: readonly Layout[], placement: PageCounts, pageSize: number): void {
    const bytes = totalPages(placement) * pageSize;
    this.placedBytes += bytes;
    for (const layout of layouts) this.spilledBytes += spilledPages(layout) * pageSize;
    const local = layouts[0]?.local;
    if (local === undefined) return;
    this.bytesWithCpu += bytes;
    this.localBytes += pagesOn(placement, local) * pageSize;
  }
}

/** Running figures of the recorded or the simulated host. Times are ms from the start. */
export class Scorecard {
  private readonly all = new Score();
  private readonly byTenant = new Map<string, Score>();
  private readonly peaks = new Map<number, number>();
  private recent: Record<number, number> = {};

  constructor(private state: Host) {
    for (const { name, waiters } of state.tenants.values()) {
      for (const score of [this.all, this.scoreOf(name)]) score.changeWaiters(waiters.size, 0);
    }
    this.notePeaks(state.tenants.keys());
  }

  /** Takes one decision's events, and the state after them. */
  add(events: readonly HostEvent[], state: Host, nowMs: number): void {
    this.state = state;
    const tenants = new Set<string>();
    for (const event of events) {
      if (!('tenant' in event.data)) continue;
      tenants.add(event.data.tenant);
      for (const score of [this.all, this.scoreOf(event.data.tenant)])
        this.count(score, event, nowMs);
    }
    this.notePeaks(tenants);
  }

  /** Each domain's peak since the last call. */
  takeRecentPeaks(): BytesByDomain {
    const { recent } = this;
    this.recent = {};
    return recent;
  }

  tenants(): Iterable<string> {
    return this.byTenant.keys();
  }

  domains(): Iterable<number> {
    return this.peaks.keys();
  }

  /** Of one tenant, or of them all. */
  outcomes(endMs: number, tenant?: string): Outcomes {
    const { pageSize, tenants } = this.state;
    const score = tenant === undefined ? this.all : (this.byTenant.get(tenant) ?? new Score());
    const used = (tenant === undefined ? this.state : tenants.get(tenant))?.used ?? NO_PAGES;
    const { granted, denied, waits, placedBytes, spilledBytes, peakBytes, bytesWithCpu } = score;
    return {
      granted,
      denied,
      waits,
      waitedSeconds: (score.waitBalanceMs + score.waiting * endMs) / 1000,
      stillWaiting: score.waiting,
      placedBytes,
      spilledBytes,
      localShare: bytesWithCpu > 0 ? score.localBytes / bytesWithCpu : undefined,
      peakBytes,
      finalBytes: countPages(domainsOf(used), (id) => pagesOn(used, id) * pageSize),
    };
  }

  domain(id: number): DomainOutcome {
    const { domains, used, pageSize } = this.state;
    return {
      sizeBytes: (domains.get(id)?.pages ?? 0) * pageSize,
      peakBytes: this.peaks.get(id) ?? 0,
      finalBytes: pagesOn(used, id) * pageSize,
    };
  }

  private count(score: Score, { type, data }: HostEvent, nowMs: number): void {
    const { pageSize } = this.state;
    if (type === 'PagesAllocated') {
      score.granted++;
      score.place([data.layout], data.placement, pageSize);
      if (data.queuedAt !== undefined) score.changeWaiters(-1, nowMs);
    } else if (type === 'PagesMigrated') {
      for (const { layouts, placement } of data.moves) score.place(layouts, placement, pageSize);
    } else if (type === 'AllocationQueued') {
      score.waits++;
      score.changeWaiters(1, nowMs);
    } else if (type === 'AllocationCancelled') score.changeWaiters(-1, nowMs);
    else if (type === 'AllocationDenied') score.denied++;
  }

  private notePeaks(changed: Iterable<string>): void {
    const { domains, tenants, used, pageSize } = this.state;
    const note = (score: Score, held: PageCounts = NO_PAGES): void => {
      score.peakBytes = Math.max(score.peakBytes, totalPages(held) * pageSize);
    };
    note(this.all, used);
    for (const name of changed) note(this.scoreOf(name), tenants.get(name)?.used);
    for (const id of domains.keys()) {
      const bytes = pagesOn(used, id) * pageSize;
      this.peaks.set(id, Math.max(this.peaks.get(id) ?? 0, bytes));
      this.recent[id] = Math.max(this.recent[id] ?? 0, bytes);
    }
  }

  private scoreOf(tenant: string): Score {
    const score = this.byTenant.get(tenant) ?? new Score();
    this.byTenant.set(tenant, score);
    return score;
  }
}
