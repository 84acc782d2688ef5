import sortedBtree from 'sorted-btree';

interface Turn {
  readonly time: number;
  /** Breaks ties. No two takers share one. */
  readonly rank: number;
}

// The package is CommonJS, so Node and a transpiler disagree on where its class is.
const BTree = ((sortedBtree as Partial<typeof sortedBtree>).default ??
  sortedBtree) as typeof sortedBtree.default;

function compare(a: Turn, b: Turn): number {
  return a.time === b.time ? a.rank - b.rank : a.time - b.time;
}

/** A queue by time, whose takers may change their times. */
export class Turns<Taker extends Turn> {
  private readonly queue = new BTree<Turn, Taker>(undefined, compare);
  private readonly places = new Map<Taker, Turn>();

  static precedes(a: Turn, b: Turn): boolean {
    return compare(a, b) < 0;
  }

  get first(): Taker | undefined {
    const place = this.queue.minKey();
    return place && this.queue.get(place);
  }

  /** Adds a taker, or moves it to where its time now puts it. */
  place(taker: Taker): void {
    const before = this.places.get(taker);
    if (before) this.queue.delete(before);
    const place = { time: taker.time, rank: taker.rank };
    this.places.set(taker, place);
    this.queue.set(place, taker);
  }
}
