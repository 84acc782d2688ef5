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

/** Requests that are granted together. */
export type Way = readonly Part[];

/** A tenant's place on a host. Sizes count pages. */
export interface Ground {
  readonly pageSize: number;
  readonly domains: readonly Domain[];
  readonly partition: Domainset;
  /** That of the thread which asks. */
  readonly domainset: Domainset;
  readonly room: PageCounts;
  /** What the kernel could really give, where the ledger may not know. */
  readonly available?: PageCounts;
}

export interface Leaning {
  /** `never` if no memory policy can be set for it, `gladly` if it wants every domain it may use. */
  readonly interleaves: 'never' | 'if it must' | 'gladly';
  /** The domain of its CPUs. */
  readonly home?: number;
}

/** The ways to hold a request to where it likes best to be. There may be none. */
export function favouriteWays(part: Part, ground: Ground, { home }: Leaning): Way[] {
  const domainset = domainsetFor(part, ground);
  const isAtHome = domainset.policy === 'first-touch' && domainset.mask.some((id) => id === home);
  const liked = isAtHome && home !== undefined ? [home] : preferredDomains(domainset);
  const mask = withRoom(liked, part, 1, ground);
  return mask.length > 0 && (part.cells ?? 1) === 1 ? [[on(mask, { ...part, cells: 1 })]] : [];
}

/** The ways to hold a request anywhere in its mask, best first. */
export function evenWays(part: Part, ground: Ground, { interleaves }: Leaning): Way[] {
  const { mask, policy } = domainsetFor(part, ground);
  const rising = mask.map((_, index) => index + 1);
  const isSpread = interleaves === 'gladly' || policy === 'interleave';
  const open = isSpread ? rising.toReversed() : rising;
  const counts = interleaves === 'never' ? [1] : part.cells === undefined ? open : [part.cells];
  return counts.flatMap((cells) => {
    const roomy = withRoom(mask, part, cells, ground);
    if (roomy.length === mask.length) return [[{ ...part, cells }]];
    return roomy.length >= cells ? [[on(roomy, { ...part, cells })]] : [];
  });
}

/**
 * The ways to hold a guest whose parts have policies of their own, and share one cpuset. A part
 * that could take its memory from several of that cpuset's domains is charged in full on each.
 */
export function sharedWays(parts: readonly Part[], ground: Ground): Way[] {
  const placed = parts.map((part) => {
    const { mask, policy } = domainsetFor(part, ground);
    const byRoom = mask.toSorted((a, b) => pagesOn(ground.room, b) - pagesOn(ground.room, a));
    const isInterleaved = part.domainset !== undefined && policy === 'interleave';
    return { part, byRoom, isExact: mask.length === 1 || isInterleaved };
  });
  const wayWith = (rank: number): Way => {
    const cpuset = new Set(placed.flatMap(({ byRoom, isExact }) => (isExact ? byRoom : [])));
    for (const { byRoom } of placed) {
      if (!byRoom.some((id) => cpuset.has(id))) cpuset.add(byRoom[rank % byRoom.length] ?? 0);
    }
    return placed.map(({ part, byRoom, isExact }) => {
      const mask = byRoom.filter((id) => cpuset.has(id));
      const size = isExact ? part.size : `${pagesOf(part, ground) * mask.length}pages`;
      return on(mask, { ...part, size, cells: mask.length });
    });
  };
  const widest = Math.max(...placed.map(({ byRoom }) => byRoom.length));
  const ways = Array.from({ length: widest }, (_, rank) => wayWith(rank));
  return [...new Map(ways.map((way) => [JSON.stringify(way), way])).values()];
}

function domainsetFor({ domainset }: Part, ground: Ground): Domainset {
  if (domainset === undefined) return ground.domainset;
  const host = { domains: domainsById(ground.domains) };
  return orThrow(readDomainset(host, domainset, { domainset: ground.partition }));
}

function withRoom(mask: readonly number[], part: Part, cells: number, ground: Ground): number[] {
  const each = pagesOf(part, ground) / cells;
  return mask.filter((id) => (ground.available?.[id] ?? Infinity) >= each);
}

function on(mask: readonly number[], part: Part): Part {
  const list = formatIdList(mask.toSorted((a, b) => a - b));
  return { ...part, domainset: `first-touch:${list}` };
}

function pagesOf({ size }: Part, { pageSize }: Ground): number {
  return orThrow(toPages(size, pageSize));
}
