import type { Layout, Phase } from '../placement/layout.js';
import { countPages, domainsOf, pagesOn } from '../values/page-counts.js';
import type { Allocation, Piece } from './state.js';

/**
 * Allocations are nearly all of a snapshot. As lists they take a third of the space and time that
 * objects do. Null stands for a field that is absent.
 */
export type PackedAllocation = readonly [
  allocation: string,
  thread: string,
  object: string | null,
  color: number | null,
  cpu: number | null,
  offset: number,
  pages: number,
  grantedAt: number,
  domains: readonly number[],
  pagesOnEach: readonly number[],
  pieces: readonly PackedPiece[],
];

type PackedPiece = readonly [
  domainset: string,
  offset: number,
  local: number | null,
  stride: number | null,
  color: number | null,
  phases: readonly (readonly [pages: number, domains: string, search: 1 | 2, cursor: number])[],
  held: readonly (readonly [offset: number, pages: number])[],
];

export function packAllocation(each: Allocation): PackedAllocation {
  const domains = domainsOf(each.placement);
  return [
    each.allocation,
    each.thread,
    each.object ?? null,
    each.color ?? null,
    each.cpu ?? null,
    each.offset,
    each.pages,
    each.grantedAt,
    domains,
    domains.map((id) => pagesOn(each.placement, id)),
    each.pieces.map(packPiece),
  ];
}

function packPiece({ layout, held }: Piece): PackedPiece {
  return [
    layout.domainset,
    layout.offset,
    layout.local ?? null,
    layout.stride ?? null,
    layout.color ?? null,
    layout.phases.map(({ pages, domains, search, cursor }) => [pages, domains, search, cursor]),
    held.map(({ offset, pages }) => [offset, pages]),
  ];
}

export function unpackAllocation(packed: PackedAllocation): Allocation {
  const [allocation, thread, object, color, cpu, offset, pages, grantedAt, domains, each, pieces] =
    packed;
  return {
    allocation,
    thread,
    object: object ?? undefined,
    color: color ?? undefined,
    cpu: cpu ?? undefined,
    offset,
    pages,
    grantedAt,
    placement: countPages(domains, (_, index) => each[index] ?? 0),
    pieces: pieces.map(unpackPiece),
  };
}

function unpackPiece([domainset, start, local, stride, color, phases, held]: PackedPiece): Piece {
  const layout: Layout = {
    domainset,
    offset: start,
    local: local ?? undefined,
    stride: stride ?? undefined,
    color: color ?? undefined,
    phases: phases.map(([pages, domains, search, cursor]): Phase => ({
      pages,
      domains,
      search,
      cursor,
    })),
  };
  return { layout, held: held.map(([offset, pages]) => ({ offset, pages })) };
}
