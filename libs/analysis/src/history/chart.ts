import { compareText, present } from '@domainset/domain';
import {
  ALL,
  jointPeaks,
  MARK_KINDS,
  type Movement,
  type Pausable,
  type Rollup,
  type Stretch,
} from '@domainset/projections';
import type { History, HistoryMark, HistorySeries } from './history-answer.js';
import { isoTime, type Period } from './period.js';

interface ChartOptions {
  readonly tenant?: string;
  readonly buckets: number;
  readonly top: number;
  readonly by?: 'time' | 'revision';
  readonly holdings?: number;
}

/** A series under construction, a bucket at a time. */
class SeriesBuilder implements HistorySeries {
  readonly closing: number[] = [];
  readonly peak: number[] = [];

  constructor(readonly opening: number) {}

  level(): number {
    return this.closing.at(-1) ?? this.opening;
  }

  extend({ change, rise }: Pick<Movement, 'change' | 'rise'>): void {
    const level = this.level();
    this.peak.push(level + rise);
    this.closing.push(level + change);
  }

  series(): HistorySeries {
    return { opening: this.opening, closing: this.closing, peak: this.peak };
  }
}

export function hostChart(period: Period, options: ChartOptions): History {
  const stretch = present(period.stretches[0], 'the host');
  const { history, after, last } = stretch;
  const { tenant: owner = ALL } = options;
  const [before, during] = [history.rollup(-1, after), history.rollup(after, last)];
  const peakOf = (tenant: string): number => before.of(tenant).change + during.of(tenant).rise;
  const holders = [...new Set([...before.tenants(), ...during.tenants()])]
    .filter((tenant) => (owner === ALL ? peakOf(tenant) > 0 : tenant === owner))
    .sort((a, b) => peakOf(b) - peakOf(a) || compareText(a, b));
  const sizes = history.sizesAt(last);
  const held = before.domains(owner).filter((id) => before.of(owner, id).change > 0);
  const ids = [...new Set([...sizes.keys(), ...held, ...during.domains(owner)])];

  const total = new SeriesBuilder(before.of(owner).change);
  const tenants = holders
    .slice(0, options.top)
    .map((tenant) => ({ tenant, line: new SeriesBuilder(before.of(tenant).change) }));
  const domains = ids
    .sort((a, b) => a - b)
    .map((domain) => ({ domain, line: new SeriesBuilder(before.of(owner, domain).change) }));
  const holdings = largestHoldings(holders, [before, during], options.holdings).map((each) => ({
    ...each,
    line: new SeriesBuilder(before.of(each.tenant, each.domain).change),
  }));
  const buckets = closingPoints(period, stretch, options);
  const marks = buckets.flatMap(({ revision }, bucket) => {
    const rollup = history.rollup(buckets[bucket - 1]?.revision ?? after, revision);
    total.extend(rollup.of(owner));
    for (const { tenant, line } of tenants) line.extend(rollup.of(tenant));
    for (const { domain, line } of domains) line.extend(rollup.of(owner, domain));
    for (const { tenant, domain, line } of holdings) line.extend(rollup.of(tenant, domain));
    return marksOf([{ host: history.host, rollup }], owner, bucket);
  });
  return {
    from: isoTime(period.start),
    to: isoTime(period.end),
    buckets: buckets.map(({ time, revision }) => ({ time: isoTime(time), revision })),
    total: total.series(),
    tenants: tenants.map(({ tenant, line }) => ({ tenant, ...line.series() })),
    domains: domains.map(({ domain, line }) => ({
      domain,
      size: sizes.get(domain) ?? 0,
      ...line.series(),
    })),
    holdings: options.holdings
      ? holdings.map(({ tenant, domain, line }) => ({ tenant, domain, closing: line.closing }))
      : undefined,
    hosts: [],
    omitted: holders.length - tenants.length,
    marks,
  };
}

function largestHoldings(
  tenants: readonly string[],
  [before, during]: readonly [Rollup, Rollup],
  most = 0,
): { tenant: string; domain: number }[] {
  return tenants
    .flatMap((tenant) =>
      [...new Set([...before.domains(tenant), ...during.domains(tenant)])].map((domain) => {
        const peak = before.of(tenant, domain).change + during.of(tenant, domain).rise;
        return { tenant, domain, peak };
      }),
    )
    .filter(({ peak }) => peak > 0)
    .sort((a, b) => b.peak - a.peak)
    .slice(0, most);
}

export function* fleetChart(
  period: Period,
  options: ChartOptions & { tenant: string },
): Pausable<History> {
  const { tenant, top } = options;
  const perHost = period.stretches.map(({ history, after, last }) => {
    const line = new SeriesBuilder(history.rollup(-1, after).of(tenant).change);
    return { history, after, last, line, most: line.opening };
  });
  const total = new SeriesBuilder(perHost.reduce((sum, { line }) => sum + line.opening, 0));
  const times = divide(period.start, period.end, options.buckets);
  const marks: HistoryMark[] = [];
  for (const [bucket, time] of times.entries()) {
    const parts = perHost.map((entry) => {
      const { history, after, line } = entry;
      const last = Math.min(entry.last, history.revisionAt(time));
      const rollup = history.rollup(after, last, tenant);
      line.extend(rollup.of(tenant));
      entry.most = Math.max(entry.most, line.peak.at(-1) ?? 0);
      entry.after = last;
      return { host: history.host, history, after, last, rollup };
    });
    const moved = parts.filter(({ rollup }) => rollup.accounts(tenant).has(ALL));
    total.extend(yield* jointMovement(moved, tenant));
    marks.push(...marksOf(parts, tenant, bucket));
    yield;
  }
  const holders = perHost.filter(({ most }) => most > 0).sort((a, b) => b.most - a.most);
  return {
    from: isoTime(period.start),
    to: isoTime(period.end),
    buckets: times.map((time) => ({ time: isoTime(time) })),
    total: total.series(),
    tenants: [{ tenant, ...total.series() }],
    domains: [],
    hosts: holders
      .slice(0, top)
      .map(({ history, line }) => ({ host: history.host, ...line.series() })),
    omitted: Math.max(0, holders.length - top),
    marks,
  };
}

function* jointMovement(
  parts: readonly (Stretch & { rollup: Rollup })[],
  tenant: string,
): Pausable<Pick<Movement, 'change' | 'rise'>> {
  if (parts.length === 1 && parts[0]) return parts[0].rollup.of(tenant);
  const change = parts.reduce((sum, { rollup }) => sum + rollup.of(tenant).change, 0);
  const peaks = yield* jointPeaks(parts, new Map([[tenant, { opening: 0, reached: change }]]));
  return { change, rise: peaks.get(tenant)?.bytes ?? 0 };
}

function closingPoints(
  { start, end }: Period,
  { history, after, last }: Stretch,
  { by, buckets }: ChartOptions,
): { time: number; revision: number }[] {
  if (by === 'revision') {
    return divide(after, last, buckets).map((revision) => ({
      time: revision === last ? end : history.posting(revision).time,
      revision,
    }));
  }
  return divide(start, end, buckets).map((time) => ({
    time,
    revision: Math.min(last, history.revisionAt(time)),
  }));
}

/** The ends of up to `most` parts, as equal as whole numbers allow. There is always one. */
function divide(start: number, end: number, most: number): number[] {
  const count = Math.max(1, Math.min(most, end - start));
  return Array.from({ length: count }, (_, index) =>
    index === count - 1 ? end : start + Math.floor(((end - start) * (index + 1)) / count),
  );
}

/** A mark's count never falls, so the event at its peak is the last event of that kind. */
function marksOf(
  parts: readonly { host: string; rollup: Rollup }[],
  owner: string,
  bucket: number,
): HistoryMark[] {
  return MARK_KINDS.flatMap((kind) => {
    const marked = parts
      .filter(({ rollup }) => rollup.accounts(owner).has(kind))
      .map(({ host, rollup }) => ({ host, rollup, ...rollup.of(owner, kind) }));
    if (marked.length === 0) return [];
    const latest = marked.reduce((a, b) => (b.riseTime >= a.riseTime ? b : a));
    const { host, rollup, riseRevision: revision, riseTime } = latest;
    const tenant = rollup.tenants().find((each) => rollup.of(each, kind).riseRevision === revision);
    const count = marked.reduce((sum, { change }) => sum + change, 0);
    return [{ kind, bucket, count, host, revision, time: isoTime(riseTime), tenant }];
  });
}
