import { type Block, cover, LEAF_EVENTS } from './blocks.js';
import {
  type HistoryRows,
  type Holding,
  type Leaf,
  MissingHistoryRow,
  type Summary,
} from './history-rows.js';
import type { Posting } from './posting.js';
import { ALL, Rollup } from './rollup.js';

/** Answers about any stretch of a host's past from a number of rows logarithmic in its length. */
export class HostHistory {
  readonly host: string;
  /** Readers move forward, so one leaf is all that is worth keeping. */
  private leaf?: Leaf;

  constructor(
    private readonly rows: HistoryRows,
    /** The last revision. */
    readonly head: number,
  ) {
    this.host = rows.host;
  }

  posting(revision: number): Posting {
    const index = revision % LEAF_EVENTS;
    const posting = this.leafAt(revision - index).postings[index];
    if (!posting) throw new MissingHistoryRow(this.host);
    return posting;
  }

  /** The last revision by a time, or -1. */
  revisionAt(time: number): number {
    const revision = this.lastStoredBy(time);
    // In a cache that is being filled again, the last row is not the last event.
    if (revision < this.head && this.posting(revision + 1).time <= time)
      throw new MissingHistoryRow(this.host);
    return revision;
  }

  /**
   * Sums the revisions after `after`, up to `last`. From -1, its changes equal what is held. With a
   * tenant it is quicker, but valid only for that tenant.
   */
  rollup(after: number, last: number, tenant?: string): Rollup {
    const sum = new Rollup();
    for (const block of cover(after, last)) {
      const posting = block.size === 1 ? this.posting(block.first) : undefined;
      if (!posting) sum.join(this.summary(block).rollup);
      else if (tenant === undefined || posting.tenant === tenant) sum.post(posting, block.first);
    }
    return sum;
  }

  /** Each domain's size in bytes. */
  sizesAt(revision: number): Map<number, number> {
    const { riseRevision } = this.rollup(-1, revision).of(ALL, 'topology');
    return new Map(riseRevision < 0 ? [] : this.posting(riseRevision).sizes);
  }

  summary(block: Block): Summary {
    return this.rows.summary(block);
  }

  lastArrival(holding: Holding, by: number): number | undefined {
    return this.rows.lastArrival(holding, by);
  }

  private lastStoredBy(time: number): number {
    const times = [
      this.leaf?.postings[0]?.time ?? 0,
      this.leaf?.postings.at(-1)?.time ?? 0,
    ] as const;
    const first = times[0] <= time && time < times[1] ? this.leaf?.first : this.rows.leafBy(time);
    if (first === undefined) return -1;
    const index = this.leafAt(first).postings.findLastIndex((posting) => posting.time <= time);
    return Math.min(this.head, first + index);
  }

  private leafAt(first: number): Leaf {
    if (this.leaf?.first !== first) this.leaf = this.rows.leaf(first);
    return this.leaf;
  }
}
