import {
  availableBytes,
  compareText,
  type DomainPicture,
  OTHER_WORKLOADS,
  type Picture,
  type PictureChange,
  sumOf,
  type WorkloadPicture,
} from '@domainset/domain';

/** Bytes in each bucket, over the part of it that is recorded. Null where none is. */
export interface UseSeries {
  readonly mean: readonly (number | null)[];
  readonly peak: readonly (number | null)[];
  /** Over all the recorded time. */
  readonly byteSeconds: number;
}

export interface HolderUse extends UseSeries {
  /** Absent when the holders are tenants. */
  readonly workload?: string;
  /** Absent for what is nobody's. */
  readonly tenant?: string;
}

export interface DomainUse {
  readonly id: number;
  /** Its size when last seen. */
  readonly bytes: number;
  /** All that the kernel cannot give back, with the huge pools. Absent when one tenant is asked about. */
  readonly used?: UseSeries;
  /** The largest first, huge pages included. */
  readonly holders: readonly HolderUse[];
  /** The holders that are not listed, together. Its peak is their highest peak. */
  readonly others?: UseSeries;
}

export interface UseOptions {
  /** In milliseconds since the epoch. */
  readonly from: number;
  readonly to: number;
  readonly buckets: number;
  readonly by: 'workload' | 'tenant';
  readonly tenant?: string;
}

/** Short-lived workloads can have millions of names. Past this many, new ones are summed. */
const MOST_HOLDERS = 20_000;

/** Integrates one quantity over time. It does work only on a change, and stores no empty bucket. */
class Level {
  readonly buckets = new Map<number, { area: number; peak: number }>();
  area = 0;
  private value = 0;
  private since = 0;

  constructor(private readonly period: UseOptions) {}

  add(delta: number, time: number): void {
    const { from, to, buckets } = this.period;
    const width = (to - from) / buckets;
    const [start, end] = [Math.max(this.since, from), Math.min(time, to)];
    const last = Math.min(buckets, Math.ceil((end - from) / width));
    for (
      let at = Math.floor((start - from) / width);
      this.value > 0 && start < end && at < last;
      at++
    ) {
      const span = Math.min(end, from + (at + 1) * width) - Math.max(start, from + at * width);
      const { area, peak } = this.buckets.get(at) ?? { area: 0, peak: 0 };
      this.buckets.set(at, { area: area + this.value * span, peak: Math.max(peak, this.value) });
      this.area += this.value * span;
    }
    this.value += delta;
    this.since = time;
  }

  set(value: number, time: number): void {
    this.add(value - this.value, time);
  }
}

interface Holder {
  readonly name: Pick<HolderUse, 'workload' | 'tenant'>;
  readonly level: Level;
}

interface DomainTally {
  bytes: number;
  readonly used: Level;
  readonly holders: Map<string, Holder>;
}

/** Sums a recording into buckets. Entries must come in time order, starting with a picture. */
export class UseTally {
  private readonly recorded: Level;
  private readonly domains = new Map<number, DomainTally>();
  /** For each live workload, the amount that it has added to each level. */
  private readonly live = new Map<string, (readonly [Level, number])[]>();
  private holderCount = 0;

  constructor(private readonly options: UseOptions) {
    this.recorded = new Level(options);
  }

  take(picture: Picture, time: number): void {
    this.stop(time);
    this.recorded.set(1, time);
    this.change(picture, time);
  }

  change({ domains = [], workloads = [], gone = [] }: PictureChange, time: number): void {
    for (const domain of domains) this.measure(domain, time);
    for (const name of gone) this.release(name, time);
    for (const workload of workloads) this.hold(workload, time);
  }

  /** Nothing is known from this time until the next whole picture. */
  stop(time: number): void {
    this.recorded.set(0, time);
    for (const { used } of this.domains.values()) used.set(0, time);
    for (const name of this.live.keys()) this.release(name, time);
  }

  /** Call it after the last `stop`. `recorded` is the share of each bucket that was recorded. */
  result(top: number): { recorded: number[]; domains: DomainUse[] } {
    const { from, to, buckets, tenant } = this.options;
    const spans = Array.from(
      { length: buckets },
      (_, at) => this.recorded.buckets.get(at)?.area ?? 0,
    );
    const domains = [...this.domains].map(([id, { bytes, used, holders }]) => {
      const ranked = [...holders]
        .filter(([, { level }]) => level.area > 0)
        .sort(([a, one], [b, other]) => other.level.area - one.level.area || compareText(a, b))
        .map(([, holder]) => holder);
      const others = ranked.slice(top).map(({ level }) => level);
      return {
        id,
        bytes,
        ...(tenant === undefined && { used: seriesOf([used], spans) }),
        holders: ranked
          .slice(0, top)
          .map(({ name, level }) => ({ ...name, ...seriesOf([level], spans) })),
        ...(others.length > 0 && { others: seriesOf(others, spans) }),
      };
    });
    const recorded = spans.map((span) => Math.round((1e4 * span * buckets) / (to - from)) / 1e4);
    return { recorded, domains: domains.sort((a, b) => a.id - b.id) };
  }

  private measure(domain: DomainPicture, time: number): void {
    const tally = this.tallyOf(domain.id);
    tally.bytes = domain.bytes;
    tally.used.set(domain.bytes - availableBytes(domain), time);
  }

  private hold({ workload, tenant, bytes, hugeBytes }: WorkloadPicture, time: number): void {
    this.release(workload, time);
    if (tenant !== (this.options.tenant ?? tenant)) return;
    const name = this.options.by === 'tenant' ? { tenant } : { workload, tenant };
    const held = Object.entries(sumOf(bytes, hugeBytes)).map(
      ([id, amount]) => [this.levelOf(this.tallyOf(Number(id)), name), amount] as const,
    );
    for (const [level, amount] of held) level.add(amount, time);
    this.live.set(workload, held);
  }

  private release(workload: string, time: number): void {
    for (const [level, amount] of this.live.get(workload) ?? []) level.add(-amount, time);
    this.live.delete(workload);
  }

  private levelOf({ holders }: DomainTally, wanted: Holder['name']): Level {
    const keyOf = ({ workload = '', tenant = '' }: Holder['name']): string =>
      `${tenant}/${workload}`;
    const isNamed =
      wanted.workload === undefined ||
      this.holderCount < MOST_HOLDERS ||
      holders.has(keyOf(wanted));
    const name = isNamed
      ? wanted
      : { ...wanted, workload: OTHER_WORKLOADS + (wanted.tenant ?? '') };
    const known = holders.get(keyOf(name));
    if (known) return known.level;
    const level = new Level(this.options);
    holders.set(keyOf(name), { name, level });
    this.holderCount++;
    return level;
  }

  private tallyOf(id: number): DomainTally {
    const tally = this.domains.get(id) ?? {
      bytes: 0,
      used: new Level(this.options),
      holders: new Map(),
    };
    this.domains.set(id, tally);
    return tally;
  }
}

function seriesOf(levels: readonly Level[], spans: readonly number[]): UseSeries {
  const [areas, peaks] = [spans.map(() => 0), spans.map(() => 0)];
  for (const { buckets } of levels) {
    for (const [at, { area, peak }] of buckets) {
      areas[at] = (areas[at] ?? 0) + area;
      peaks[at] = Math.max(peaks[at] ?? 0, peak);
    }
  }
  return {
    mean: spans.map((span, at) => (span > 0 ? Math.round((areas[at] ?? 0) / span) : null)),
    peak: spans.map((span, at) => (span > 0 ? (peaks[at] ?? 0) : null)),
    byteSeconds: Math.round(levels.reduce((sum, { area }) => sum + area, 0) / 1000),
  };
}
