import type { Layout, Phase } from '../placement/layout.js';
import { domainsOf, type PageCounts, pagesOn } from '../values/page-counts.js';
import type { PageRange } from '../values/page-range.js';
import type { Allocation, Piece } from './state.js';

type Cell = string | number | null;

/**
 * Allocations are nearly all of a snapshot, so they go on one flat tape, which takes a fraction of
 * the space and time that objects do. A list starts with its length, and null stands for absent.
 */
export type Tape = readonly Cell[];

export function packAllocations(allocations: readonly Allocation[]): Tape {
  const tape: Cell[] = [allocations.length];
  for (const each of allocations) {
    const { allocation, thread, object = null, color = null, cpu = null, placement, pieces } = each;
    const domains = domainsOf(placement);
    tape.push(allocation, thread, object, color, cpu, each.offset, each.pages, each.grantedAt);
    tape.push(domains.length);
    for (const id of domains) tape.push(id, pagesOn(placement, id));
    tape.push(pieces.length);
    for (const piece of pieces) packPiece(tape, piece);
  }
  return tape;
}

function packPiece(tape: Cell[], { layout, held }: Piece): void {
  const { domainset, offset, local = null, stride = null, color = null, phases } = layout;
  tape.push(domainset, offset, local, stride, color, phases.length);
  for (const phase of phases) tape.push(phase.pages, phase.domains, phase.search, phase.cursor);
  tape.push(held.length);
  for (const range of held) tape.push(range.offset, range.pages);
}

export function unpackAllocations(tape: Tape): Allocation[] {
  return new TapeReader(tape).list(readAllocation);
}

class TapeReader {
  private position = 0;

  constructor(private readonly tape: Tape) {}

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- its field says
  next<Value extends string | number | undefined>(): Value {
    return (this.tape[this.position++] ?? undefined) as Value;
  }

  list<Item>(read: (tape: TapeReader) => Item): Item[] {
    const items: Item[] = [];
    for (let left: number = this.next(); left > 0; left--) items.push(read(this));
    return items;
  }
}

function readAllocation(tape: TapeReader): Allocation {
  return {
    allocation: tape.next(),
    thread: tape.next(),
    object: tape.next(),
    color: tape.next(),
    cpu: tape.next(),
    offset: tape.next(),
    pages: tape.next(),
    grantedAt: tape.next(),
    placement: readCounts(tape),
    pieces: tape.list(readPiece),
  };
}

function readCounts(tape: TapeReader): PageCounts {
  const counts: Record<number, number> = {};
  for (let left: number = tape.next(); left > 0; left--) counts[tape.next<number>()] = tape.next();
  return counts;
}

function readPiece(tape: TapeReader): Piece {
  const layout: Layout = {
    domainset: tape.next(),
    offset: tape.next(),
    local: tape.next(),
    stride: tape.next(),
    color: tape.next(),
    phases: tape.list(readPhase),
  };
  return { layout, held: tape.list(readRange) };
}

function readPhase(tape: TapeReader): Phase {
  return { pages: tape.next(), domains: tape.next(), search: tape.next(), cursor: tape.next() };
}

function readRange(tape: TapeReader): PageRange {
  return { offset: tape.next(), pages: tape.next() };
}
