import { sortedMap } from '@domainset/domain';

interface Turn {
  readonly time: number;
  /** Breaks ties. No two takers share one. */
  readonly rank: number;
}

function compare(a: Turn, b: Turn): number {
  return a.time === b.time ? a.rank - b.rank : a.time - b.time;
}

/** A queue by time, whose takers may change their times. */
export class Turns<Taker extends Turn> {
  private readonly queue = sortedMap<Turn, Taker>(compare);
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
