// What held the memory that a report is about.
import {
  type DomainCounters,
  type MemoryPart,
  partsOf,
  partsWithin,
  picturesOfDomains,
  shareOut,
} from '@domainset/domain';
import type { OomDomain, OomReport, OomZone } from '@domainset/text';
import { usableDomains } from './allocator.js';

/** Empty if the report does not show it. `arc` is what ZFS is known from elsewhere to have held there. */
export function partsOfReport(report: OomReport, arc = 0): MemoryPart[] {
  if (report.limit) return partsOfLimit(report.limit);
  if (report.isDamaged) return [];
  const { slab = 0, reclaimableSlab = 0, pageTables = 0 } = report.memory ?? {};
  const usable = usableDomains(report);
  const counted = usable.map((domain) => countersIn(domain, report));
  // Recent kernels count slabs only for the whole host, and older ones page tables.
  const tables = usable.some(({ kernel }) => kernel !== undefined) ? 0 : pageTables;
  const whole = slab + reclaimableSlab + tables;
  const shares = shareOut(whole, counted);
  const domains = counted.map((each, at) => {
    const share = shares[at] ?? 0;
    return {
      ...each,
      kernel: each.kernel + share,
      slab: Math.round((share * slab) / (whole || 1)),
    };
  });
  return partsOf(picturesOfDomains(domains, arc > 0 ? { bytes: arc, reclaimable: 0 } : undefined));
}

function countersIn(
  { id, zones, hugePages, shared, kernel = 0 }: OomDomain,
  { domains, memory }: OomReport,
): DomainCounters {
  const sum = (figure: (zone: OomZone) => number): number =>
    zones.reduce((total, zone) => total + figure(zone), 0);
  const [anon, locked] = [sum((zone) => zone.anon), sum((zone) => zone.locked)];
  return {
    id,
    hugePages,
    locked,
    lockedFiles: 0,
    kernelReclaimable: 0,
    slab: 0,
    reserve: 0,
    bytes: sum((zone) => zone.bytes),
    free: sum((zone) => zone.free + zone.perCpuFree),
    cache: sum((zone) => zone.cache),
    anon: anon + locked,
    shared: shared ?? (domains.length === 1 ? (memory?.shared ?? 0) : 0),
    kernel,
  };
}

function partsOfLimit({ used, held }: NonNullable<OomReport['limit']>): MemoryPart[] {
  if (!held || used === undefined) return [];
  const { anon, file, shared, locked, kernel, slab } = held;
  const lockedAnon = Math.min(locked, anon);
  const lockedShared = Math.min(locked - lockedAnon, shared);
  return partsWithin(used, {
    processes: anon - lockedAnon,
    locked,
    tmpfs: shared - lockedShared,
    slab,
    kernel: kernel - slab,
    cache: file - shared - (locked - lockedAnon - lockedShared),
  });
}
