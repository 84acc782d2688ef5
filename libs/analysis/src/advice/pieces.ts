// Each kind of advice. A piece says what to change, why, and how the ledger would have it.
import {
  confinementOf,
  domainsOf,
  endsWithWorkload,
  exactBytes,
  formatBytes,
  type Host,
  ownerOfWorkload,
  pagesOn,
  plural,
  pooledBytes,
  poolOf,
  poolSize,
  type Step,
  toPages,
  totalPages,
  type WorkloadPicture,
  type WorkloadRule,
} from '@domainset/domain';
import { workloadAllocationsOn } from '../drift/workload-allocations.js';
import type { Profiler, WorkloadProfile } from './profile.js';
import { sizeFor, type Sizing } from './sizes.js';

export interface Piece {
  readonly kind: 'size' | 'grant' | 'move' | 'pool' | 'reserve';
  /** A rule's pattern, a workload, a pool or a domain. */
  readonly subject: string;
  readonly text: string;
  /** The size that is advised, or that would move or be freed. */
  readonly bytes: number;
  readonly domain?: number;
  /** The days of recording that it rests on. */
  readonly days: number;
  /** How far today's value is from it, in bytes. */
  readonly weight: number;
  readonly rule?: {
    readonly tenant: string;
    readonly match: string;
    readonly change: Partial<WorkloadRule>;
  };
  readonly step?: Step;
  /** For what is not the ledger's to change. */
  readonly command?: string;
}

export interface Evidence {
  readonly host: Host;
  readonly profiler: Profiler;
  readonly sizes: ReadonlyMap<string, Sizing>;
}

/** A size is far too large once it is this many times what is advised. */
const TOO_LARGE = 1.5;
/** The peaks on a domain should leave this much of it. */
const SPARE_SHARE = 0.05;

/** A guest's size is its own, as is that of a pod with limits. A rule with huge pages sizes only those. */
export function ruleSizes({ host, profiler, sizes }: Evidence): Piece[] {
  const byRule = new Map<WorkloadRule, Sizing & { tenant: string }>();
  for (const [label, sizing] of sizes) {
    const { rule, tenant = '' } = ownerOfWorkload(host.rules, label) ?? {};
    const { limit } = profiler.workloads.get(label)?.row ?? {};
    const hasOwnLimit = limit !== undefined && limit !== toPages(rule?.size ?? '0B', 1);
    if (
      rule &&
      rule.hugePages === undefined &&
      !label.startsWith('vm:') &&
      !(label.startsWith('pod:') && hasOwnLimit) &&
      sizing.bytes > (byRule.get(rule)?.bytes ?? 0)
    )
      byRule.set(rule, { ...sizing, tenant });
  }
  return [...byRule].flatMap(([{ match, size }, { tenant, bytes, peak, days, killedAt }]) => {
    const now = size === undefined ? undefined : Number(toPages(size, 1));
    const isFine =
      now !== undefined && now > Math.max(peak, killedAt ?? 0) && now < TOO_LARGE * bytes;
    if (isFine) return [];
    const why =
      killedAt === undefined
        ? `It peaked at ${formatBytes(peak)}`
        : `It was killed at its limit of ${formatBytes(killedAt)}`;
    const text = `Give ${tenant}'s rule ${match} a size of ${formatBytes(bytes)}${now === undefined ? '' : `, in place of ${formatBytes(now)}`}. ${why}.`;
    const rule = { tenant, match, change: { size: exactBytes(bytes) } };
    return {
      kind: 'size',
      subject: match,
      text,
      bytes,
      days,
      weight: Math.abs(bytes - (now ?? 0)),
      rule,
    } as const;
  });
}

/** Those that somebody asked for by hand. The agent's follow their rules. */
export function largeGrants({ host, sizes }: Evidence): Piece[] {
  return workloadAllocationsOn(host).flatMap((grant) => {
    const { tenant, allocation, workload = '', placement, hugePages } = grant;
    const { bytes = Infinity, peak = 0, days = 0 } = sizes.get(workload) ?? {};
    const granted = totalPages(placement) * host.pageSize;
    if (
      endsWithWorkload(grant) ||
      hugePages !== undefined ||
      workload.startsWith('vm:') ||
      granted < TOO_LARGE * bytes
    )
      return [];
    const text = `Shrink ${tenant}'s ${allocation} from ${formatBytes(granted)} to ${formatBytes(bytes)}. ${workload} peaked at ${formatBytes(peak)}.`;
    const step = {
      type: 'Resize',
      host: host.name,
      tenant,
      allocation,
      size: exactBytes(bytes),
    } as const;
    return {
      kind: 'grant',
      subject: `${tenant}/${allocation}`,
      text,
      bytes,
      days,
      weight: granted - bytes,
      step,
    } as const;
  });
}

/** Each move is counted before the next is looked for, so that two do not count on the same room. */
export function moves(evidence: Evidence): Piece[] {
  const { host, profiler } = evidence;
  const domains = profiler.last?.domains.filter(({ isMovableOnly }) => !isMovableOnly) ?? [];
  const owned = [...profiler.workloads].filter(([, { row }]) => row.tenant !== undefined);
  const spare = new Map(
    domains.map((each) => {
      const load = owned.reduce(
        (sum, [, { row }]) => sum + pagesOn(row.bytes, each.id),
        Math.max(0, ...(profiler.system.get(each.id)?.values() ?? [])),
      );
      return [each.id, (1 - SPARE_SHARE) * (each.bytes - pooledBytes(each)) - load];
    }),
  );
  const sizeOf = ([, { row }]: [string, WorkloadProfile]): number => totalPages(row.bytes);
  return owned
    .sort((a, b) => sizeOf(a) - sizeOf(b))
    .flatMap(([label, { row, peaks }]) => {
      const { rule, tenant = '' } = ownerOfWorkload(host.rules, label) ?? {};
      const [bytes, home] = [totalPages(row.bytes), homeOf(row)];
      if (rule?.match !== label || rule.pinned || (rule.cells ?? 1) > 1) return [];
      const excess = -(spare.get(home) ?? 0);
      const isCrowded =
        excess > 0 && pagesOn(row.bytes, home) >= excess && confinementOf(row) !== undefined;
      const near = row.cpuDomains?.includes(home) === false ? row.cpuDomains : undefined;
      const [to] = (isCrowded ? domains.map(({ id }) => id) : (near ?? []))
        .filter(
          (id) =>
            id !== home &&
            host.tenants.get(tenant)?.domainset.mask.includes(id) &&
            (spare.get(id) ?? 0) >= bytes - pagesOn(row.bytes, id),
        )
        .sort((a, b) => (spare.get(b) ?? 0) - (spare.get(a) ?? 0));
      if (to === undefined || rule.domainset === `fixed:${to}`) return [];
      for (const id of spare.keys())
        spare.set(id, (spare.get(id) ?? 0) + pagesOn(row.bytes, id) - (id === to ? bytes : 0));
      const why = isCrowded
        ? `The peaks on domain ${home} leave under 5% of it`
        : `It runs on the CPUs there, and its memory is on domain ${home}`;
      const text = `Keep ${label}, which peaks at ${formatBytes(bytes)}, on domain ${to}. ${why}.`;
      const change = { tenant, match: label, change: { domainset: `fixed:${to}` } };
      return {
        kind: 'move',
        subject: label,
        text,
        bytes,
        domain: to,
        days: peaks.size,
        weight: bytes,
        rule: change,
      } as const;
    });
}

export function idlePools({ host, profiler }: Evidence): Piece[] {
  return (profiler.last?.domains ?? []).flatMap(({ id, hugePages }) =>
    hugePages.flatMap(({ size, count }) => {
      const [pool, bytes] = [poolOf(id, size), size * count];
      const isWanted =
        profiler.usedPools.has(pool) ||
        [...host.tenants.values()].some(
          ({ usedByPool, quota }) =>
            pagesOn(usedByPool, pool) + pagesOn(quota.reservations, pool) > 0,
        );
      if (isWanted) return [];
      const text = `Give back domain ${id}'s ${plural(count, 'huge page')} of ${formatBytes(size)}. None was ever used, and they keep ${formatBytes(bytes)} from all else.`;
      const command = `echo 0 >/sys/devices/system/node/node${id}/hugepages/hugepages-${size / 1024}kB/nr_hugepages`;
      return {
        kind: 'pool',
        subject: `${pool}`,
        text,
        bytes,
        domain: id,
        days: profiler.system.get(id)?.size ?? 0,
        weight: bytes,
        command,
      } as const;
    }),
  );
}

/** Without tenants' workloads all memory would count as the system's, and a reserve protects nobody. */
export function reserves({ host, profiler }: Evidence): Piece[] {
  if (![...profiler.workloads.values()].some(({ row }) => row.tenant !== undefined)) return [];
  return [...profiler.system].flatMap(([id, peaks]) => {
    const { bytes, peak, days } = sizeFor(peaks);
    const { systemReserve = 0, pages = 0 } = host.domains.get(id) ?? {};
    const now = systemReserve * host.pageSize;
    if (now >= peak || bytes >= (pages * host.pageSize) / 2) return [];
    const text = `Keep a system reserve of ${formatBytes(bytes)} on domain ${id}. The kernel and workloads with no tenant took up to ${formatBytes(peak)} there.`;
    return {
      kind: 'reserve',
      subject: `${id}`,
      text,
      bytes,
      domain: id,
      days,
      weight: bytes - now,
    } as const;
  });
}

/** Where the rules' sizes, with all the advice taken, would not fit together. */
export function shortfalls({ host, profiler }: Evidence, pieces: readonly Piece[]): string[] {
  const advised = (kind: Piece['kind'], subject: string): Piece | undefined =>
    pieces.find((each) => each.kind === kind && each.subject === subject);
  const wanted = new Map<number, number>();
  for (const [label, { row }] of profiler.workloads) {
    const { match, size } = ownerOfWorkload(host.rules, label)?.rule ?? {};
    const isRegular =
      match === label || profiler.last?.workloads.some(({ workload }) => workload === label);
    if (match === undefined || !isRegular) continue;
    const home = advised('move', label)?.domain ?? homeOf(row);
    const bytes =
      advised('size', match)?.bytes ??
      (size === undefined ? totalPages(row.bytes) : Number(toPages(size, 1)));
    wanted.set(home, (wanted.get(home) ?? 0) + bytes);
  }
  return [...wanted].flatMap(([id, bytes]) => {
    const reserve =
      advised('reserve', `${id}`)?.bytes ??
      (host.domains.get(id)?.systemReserve ?? 0) * host.pageSize;
    const excess = bytes + reserve - poolSize(host, id) * host.pageSize;
    return excess > 0
      ? `The sizes on domain ${id} add up to ${formatBytes(excess)} more than it has. If all run at once, "enforce" refuses the last to start, unless its rule allows another domain.`
      : [];
  });
}

function homeOf({ bytes }: WorkloadPicture): number {
  return domainsOf(bytes).sort((a, b) => pagesOn(bytes, b) - pagesOn(bytes, a))[0] ?? 0;
}
