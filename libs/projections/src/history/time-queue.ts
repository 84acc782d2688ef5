import { sortedMap } from '@domainset/domain';

interface Timed {
  readonly time: number;
  /** Breaks ties. No two items share one. */
  readonly rank: number;
}

function compare(a: Timed, b: Timed): number {
  return a.time === b.time ? a.rank - b.rank : a.time - b.time;
}

/** A priority queue by time, whose items may change their times. */
export class TimeQueue<Item extends Timed> {
  private readonly queue = sortedMap<Timed, Item>(compare);
  private readonly places = new Map<Item, Timed>();

  static precedes(a: Timed, b: Timed): boolean {
    return compare(a, b) < 0;
  }

  get first(): Item | undefined {
    const place = this.queue.minKey();
    return place && this.queue.get(place);
  }

  /** Adds an item, or moves it to where its time now puts it. */
  place(item: Item): void {
    const before = this.places.get(item);
    if (before) this.queue.delete(before);
    const place = { time: item.time, rank: item.rank };
    this.places.set(item, place);
    this.queue.set(place, item);
  }
}
