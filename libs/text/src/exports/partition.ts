import { type Domainset, domainsOf, formatIdList, type Quota, totalPages } from '@domainset/domain';

/** One tenant's share of one host. */
export interface Partition extends Quota {
  readonly host: string;
  readonly tenant: string;
  readonly pageSize: number;
  readonly domainset: Domainset;
  /** The host's domains that have memory. */
  readonly hostMask: readonly number[];
  /** The CPUs of the mask's domains. Absent if that is none, or all of the host's. */
  readonly cpus?: readonly number[];
  /** One allocation, to which the domainset and the limit have been narrowed. */
  readonly grant?: Grant;
  /** How many CPUs a guest has. */
  readonly vcpus?: number;
}

export interface Grant {
  readonly cells: readonly GrantCell[];
  /** Its page size, if it is on huge pages. */
  readonly hugePages?: number;
}

/** What a grant has on one domain, with the CPUs of that domain. */
export interface GrantCell {
  readonly domain: number;
  readonly bytes: number;
  readonly cpus: readonly number[];
}

export interface Exported {
  readonly text: string;
  /** What the target cannot express, or expresses differently. */
  readonly warnings: readonly string[];
}

/** Lines or warnings, of which those that do not apply are falsy. */
export type Parts = readonly (string | false | undefined)[];

export function exported(lines: Parts, warnings: Parts): Exported {
  return { text: `${applicable(lines).join('\n')}\n`, warnings: applicable(warnings) };
}

export function applicable(parts: Parts): string[] {
  return parts.filter((part) => typeof part === 'string');
}

export function limitBytes({ limit, pageSize }: Partition): bigint | undefined {
  return limit === undefined ? undefined : BigInt(limit) * BigInt(pageSize);
}

export function reservedBytes({ reservations, pageSize }: Partition): bigint {
  return BigInt(totalPages(reservations)) * BigInt(pageSize);
}

/** Exact, in the binary suffixes that systemd, Docker, Podman and rctl all read. */
export function withSuffix(bytes: bigint): string {
  for (const [suffix, shift] of [
    ['G', 30n],
    ['M', 20n],
    ['K', 10n],
  ] as const) {
    if (bytes > 0n && bytes % (1n << shift) === 0n) return `${bytes >> shift}${suffix}`;
  }
  return `${bytes}`;
}

/** The warnings for the parts of a quota that a target has no setting for. */
export function leftOut(
  partition: Partition,
  target: string,
  ...parts: readonly (keyof Quota)[]
): Parts {
  const { limit, domainLimits, reservations } = partition;
  const lost = {
    limit: limit !== undefined && `${target} cannot limit memory, so the limit is left out.`,
    domainLimits:
      domainsOf(domainLimits).length > 0 &&
      `${target} has no limit for each domain, so the domain limits are left out.`,
    reservations:
      domainsOf(reservations).length > 0 &&
      `${target} cannot reserve memory, so the reservations are left out.`,
  };
  return parts.map((part) => lost[part]);
}

/** For a target that sets a policy alone, under which the kernel may leave the mask. */
export function unboundedFallback(
  { domainset: { policy, mask }, hostMask }: Partition,
  target: string,
  leaky: readonly Domainset['policy'][],
  remedy: string,
): string | false {
  return (
    leaky.includes(policy) &&
    mask.length > 1 &&
    mask.length < hostMask.length &&
    `${target} cannot keep the fallback within ${formatIdList(mask)}: once the chosen ` +
      `domain is full, any other may be used. ${remedy}`
  );
}
