/** The events in a leaf, and the blocks of one size in a block of the next. */
export const LEAF_EVENTS = 64;
export const FAN_OUT = 4;

/** A run of events that starts at a multiple of its size: one event, a leaf, or a block above. */
export interface Block {
  readonly first: number;
  readonly size: number;
}

/** The fewest blocks that make up the revisions after `after`, up to `last`, in order. */
export function cover(after: number, last: number): Block[] {
  const blocks: Block[] = [];
  for (let first = after + 1; first <= last;) {
    let size = 1;
    for (let next = LEAF_EVENTS; first % next === 0 && first + next - 1 <= last; next *= FAN_OUT) {
      size = next;
    }
    blocks.push({ first, size });
    first += size;
  }
  return blocks;
}

export function partsOf({ first, size: whole }: Block): Block[] {
  const size = whole === LEAF_EVENTS ? 1 : whole / FAN_OUT;
  return Array.from({ length: whole / size }, (_, index) => ({
    first: first + index * size,
    size,
  }));
}

/** The blocks whose last event is this one, smallest first. */
export function blocksEndingAt(revision: number): Block[] {
  const blocks: Block[] = [];
  for (let size = LEAF_EVENTS; (revision + 1) % size === 0; size *= FAN_OUT) {
    blocks.push({ first: revision + 1 - size, size });
  }
  return blocks;
}
