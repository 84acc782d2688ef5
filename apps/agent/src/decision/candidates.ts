// Linux has no limit for each domain. So a workload can be held to a grant that lies on one domain,
// or evenly on several if its pages are interleaved, and to no other.
import {
  type Domain,
  domainsById,
  type Domainset,
  formatIdList,
  orThrow,
  type PageCounts,
  pagesOn,
  preferredDomains,
  readDomainset,
  toPages,
} from '@domainset/domain';
import type { Part } from '@domainset/text';

/** One way to place a workload: requests that are granted together. */
export type Candidate = readonly Part[];

/** A tenant's place on a host. Sizes count pages. */
export interface TenantContext {
  readonly pageSize: number;
  readonly domains: readonly Domain[];
  readonly partition: Domainset;
  /** That of the thread which asks. */
  readonly domainset: Domainset;
  readonly room: PageCounts;
  /** What the kernel could really give, where the ledger may not know. */
  readonly available?: PageCounts;
  /** The domains that have only a Movable zone. */
  readonly movable?: readonly number[];
}

export interface Preference {
  /** `never` if no memory policy can be set for it, `gladly` if it wants every domain it may use. */
  readonly interleaves: 'never' | 'if it must' | 'gladly';
  /** The domain of its CPUs. */
  readonly home?: number;
}

/** The candidates on the domains that a request prefers. There may be none. */
export function preferredCandidates(
  part: Part,
  context: TenantContext,
  { home }: Preference,
): Candidate[] {
  const domainset = domainsetFor(part, context);
  const isAtHome = domainset.policy === 'first-touch' && domainset.mask.some((id) => id === home);
  const liked = isAtHome && home !== undefined ? [home] : preferredDomains(domainset);
  const mask = withRoom(liked, part, 1, context);
  return mask.length > 0 && (part.cells ?? 1) === 1 ? [[on(mask, { ...part, cells: 1 })]] : [];
}

/** The candidates anywhere in a request's mask, best first. */
export function evenCandidates(
  part: Part,
  context: TenantContext,
  { interleaves }: Preference,
): Candidate[] {
  const { mask, policy } = domainsetFor(part, context);
  const rising = mask.map((_, index) => index + 1);
  const isSpread = interleaves === 'gladly' || policy === 'interleave';
  const open = isSpread ? rising.toReversed() : rising;
  const counts = interleaves === 'never' ? [1] : part.cells === undefined ? open : [part.cells];
  return counts.flatMap((cells) => {
    const roomy = withRoom(mask, part, cells, context);
    if (roomy.length === mask.length) return [[{ ...part, cells }]];
    return roomy.length >= cells ? [[on(roomy, { ...part, cells })]] : [];
  });
}

/**
 * The candidates for a guest whose parts have policies of their own, and share one cpuset. A part
 * that could take its memory from several of that cpuset's domains is charged in full on each.
 */
export function sharedCandidates(parts: readonly Part[], context: TenantContext): Candidate[] {
  const placed = parts.map((part) => {
    const { mask, policy } = domainsetFor(part, context);
    const byRoom = mask.toSorted((a, b) => pagesOn(context.room, b) - pagesOn(context.room, a));
    const isInterleaved = part.domainset !== undefined && policy === 'interleave';
    return { part, byRoom, isExact: mask.length === 1 || isInterleaved };
  });
  const candidateWith = (rank: number): Candidate => {
    const cpuset = new Set(placed.flatMap(({ byRoom, isExact }) => (isExact ? byRoom : [])));
    for (const { byRoom } of placed) {
      if (!byRoom.some((id) => cpuset.has(id))) cpuset.add(byRoom[rank % byRoom.length] ?? 0);
    }
    return placed.map(({ part, byRoom, isExact }) => {
      const mask = byRoom.filter((id) => cpuset.has(id));
      const size = isExact ? part.size : `${pagesOf(part, context) * mask.length}pages`;
      return on(mask, { ...part, size, cells: mask.length });
    });
  };
  const widest = Math.max(...placed.map(({ byRoom }) => byRoom.length));
  const candidates = Array.from({ length: widest }, (_, rank) => candidateWith(rank));
  return [...new Map(candidates.map((each) => [JSON.stringify(each), each])).values()];
}

export function domainsetFor({ domainset }: Part, context: TenantContext): Domainset {
  if (domainset === undefined) return context.domainset;
  const host = { domains: domainsById(context.domains) };
  return orThrow(readDomainset(host, domainset, { domainset: context.partition }));
}

function withRoom(
  mask: readonly number[],
  part: Part,
  cells: number,
  context: TenantContext,
): number[] {
  const each = pagesOf(part, context) / cells;
  return mask.filter((id) => (context.available?.[id] ?? Infinity) >= each);
}

export function on(mask: readonly number[], part: Part): Part {
  const list = formatIdList(mask.toSorted((a, b) => a - b));
  return { ...part, domainset: `first-touch:${list}` };
}

export function pagesOf({ size }: Part, { pageSize }: TenantContext): number {
  return orThrow(toPages(size, pageSize));
}
