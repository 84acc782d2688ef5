// The one account of a domain's memory. The live host, a pasted meminfo and the kernel's OOM report
// all give counters, and what follows from them is worked out here.
import { type DomainPicture, type HostDetails, pooledBytes, type PoolPicture } from './picture.js';

/** A domain as the kernel counts it, in bytes. */
export interface DomainCounters {
  readonly id: number;
  readonly bytes: number;
  readonly free: number;
  readonly cache: number;
  /** Anonymous and shared memory, locked or not. */
  readonly anon: number;
  /** The part of `anon` in tmpfs or shared segments. */
  readonly shared: number;
  /** The part of `anon` that is locked. */
  readonly locked: number;
  readonly lockedFiles: number;
  readonly kernel: number;
  /** The part of `kernel` that can be reclaimed. */
  readonly kernelReclaimable: number;
  /** The part of `kernel` in slabs that cannot. */
  readonly slab: number;
  /** The part of `free` that programs cannot have. */
  readonly reserve: number;
  readonly hugePages: readonly PoolPicture[];
  readonly isMovableOnly?: boolean;
}

export type PartKind =
  | 'processes'
  | 'tmpfs'
  | 'locked'
  | 'slab'
  | 'kernel'
  | 'huge-pages'
  | 'zfs'
  | 'cache'
  | 'unaccounted'
  | 'free';

export interface MemoryPart {
  readonly kind: PartKind;
  readonly bytes: number;
}

/** A smaller detail is left out of a picture. */
const LEAST_DETAIL_BYTES = 4 * 2 ** 20;

/** `read` gives a field of a meminfo file in bytes, and 0 for one that is missing. */
export function countersOf(
  read: (field: string) => number,
): Omit<DomainCounters, 'id' | 'hugePages'> {
  const sum = (...fields: string[]): number =>
    fields.reduce((total, field) => total + read(field), 0);
  const kernelReclaimable = read('KReclaimable') || read('SReclaimable');
  const [anon, evictable] = [sum('AnonPages', 'Shmem'), sum('Active(anon)', 'Inactive(anon)')];
  const locked = Math.min(read('Unevictable'), Math.max(0, anon - evictable));
  return {
    bytes: read('MemTotal'),
    free: read('MemFree'),
    cache: sum('Active(file)', 'Inactive(file)'),
    anon: Math.max(anon, evictable),
    shared: read('Shmem'),
    locked,
    lockedFiles: read('Unevictable') - locked,
    kernel: kernelReclaimable + sum('SUnreclaim', 'KernelStack', 'PageTables', 'SecPageTables'),
    kernelReclaimable,
    slab: read('SUnreclaim'),
    reserve: 0,
  };
}

/** `heldOn` gives what workloads are known to hold. By default that is all anonymous memory. */
export function picturesOfDomains(
  domains: readonly DomainCounters[],
  arc?: HostDetails['arc'],
  heldOn: (domain: DomainCounters) => number = ({ anon }) => anon,
): DomainPicture[] {
  const shares = shareOut(arc?.bytes ?? 0, domains);
  const reclaimable = arc ? arc.reclaimable / arc.bytes : 0;
  return domains.map((each, at) =>
    pictureOfDomain(each, heldOn(each), shares[at] ?? 0, reclaimable),
  );
}

/** Spreads a figure for the whole host over domains, in proportion to what their own counters leave. */
export function shareOut(bytes: number, domains: readonly DomainCounters[]): number[] {
  const rests = domains.map((each) => {
    const { free, cache, anon, lockedFiles, kernel } = each;
    return Math.max(0, each.bytes - pooledBytes(each) - free - cache - anon - lockedFiles - kernel);
  });
  const whole = rests.reduce((sum, rest) => sum + rest, 0);
  return rests.map((rest) => (bytes >= whole ? rest : Math.round(rest * (bytes / whole))));
}

/** What fills some domains, largest first. The parts do not overlap, and add up to the whole. */
export function partsOf(domains: readonly DomainPicture[]): MemoryPart[] {
  const sum = (figure: (domain: DomainPicture) => number | undefined): number =>
    domains.reduce((total, each) => total + (figure(each) ?? 0), 0);
  const [workloads, kernel, cache] = [
    sum((it) => it.workloads),
    sum((it) => it.kernel),
    sum((it) => it.cache),
  ];
  const locked = Math.min(
    workloads,
    sum((it) => it.locked),
  );
  const tmpfs = Math.min(
    workloads - locked,
    sum((it) => it.shared),
  );
  const slab = Math.min(
    kernel,
    sum((it) => it.slab),
  );
  const zfs = Math.min(
    cache,
    sum((it) => it.arc),
  );
  return partsWithin(
    sum((it) => it.bytes),
    {
      'huge-pages': sum(pooledBytes),
      processes: workloads - locked - tmpfs,
      tmpfs,
      locked: locked + sum((it) => Math.min(it.unattributed, it.lockedFiles ?? 0)),
      free: sum((it) => it.free),
      cache: cache - zfs,
      zfs,
      slab,
      kernel: kernel - slab,
    },
  );
}

/** Each part takes at most what those before it have left. The rest is unaccounted for. */
export function partsWithin(
  whole: number,
  wanted: Partial<Record<PartKind, number>>,
): MemoryPart[] {
  const take = takerOf(whole);
  return Object.entries({ ...wanted, unaccounted: Infinity })
    .map(([kind, bytes]) => ({ kind: kind as PartKind, bytes: take(bytes) }))
    .filter(({ bytes }) => bytes > 0)
    .sort((a, b) => b.bytes - a.bytes);
}

/**
 * The counters are not read at one instant, and a few pages are in two of them. So each part takes
 * at most what those before it have left, and the parts add up to the size.
 */
function pictureOfDomain(
  counters: DomainCounters,
  workloads: number,
  arcShare: number,
  arcReclaimable: number,
): DomainPicture {
  const { id, bytes, hugePages, shared, locked, lockedFiles, slab, isMovableOnly } = counters;
  const ordinary = Math.max(0, bytes - pooledBytes(counters));
  const take = takerOf(ordinary - workloads);
  const [free, files, kernel, arc] = [
    take(counters.free),
    take(counters.cache),
    take(counters.kernel),
    take(arcShare),
  ];
  const spare =
    free + files + Math.min(kernel, counters.kernelReclaimable) + Math.round(arc * arcReclaimable);
  const details = Object.entries({ shared, locked, lockedFiles, slab, arc });
  return {
    id,
    bytes,
    workloads,
    cache: files + arc,
    hugePages,
    kernel,
    unattributed: take(Infinity),
    free,
    unreclaimable: ordinary - Math.max(0, spare - counters.reserve),
    ...Object.fromEntries(details.filter(([, size]) => size >= LEAST_DETAIL_BYTES)),
    ...(isMovableOnly && { isMovableOnly }),
  };
}

function takerOf(whole: number): (wanted: number) => number {
  let left = whole;
  return (wanted) => {
    const taken = Math.max(0, Math.min(wanted, left));
    left -= taken;
    return taken;
  };
}
