import { type Block, cover, partsOf } from './blocks.js';
import type { Summary } from './history-rows.js';
import type { HostHistory } from './host-history.js';
import type { Pausable } from './slices.js';
import { TimeQueue } from './time-queue.js';

/** A host's revisions after `after`, up to `last`. */
export interface Stretch {
  readonly history: HostHistory;
  readonly after: number;
  readonly last: number;
  /** The time after which damage hides what the host held. */
  readonly knownUntil?: number;
}

export interface JointPeak {
  readonly bytes: number;
  /** When it was first reached; absent if the tenant never rose above its opening. */
  readonly time?: number;
}

/** What a tenant holds on all the hosts at the start, and a level that it is known to reach. */
interface Known {
  readonly opening: number;
  readonly reached: number;
}

interface Tally extends Known {
  /** An upper bound on what it holds now. It is exact while `uncertain` is empty. */
  ceiling: number;
  /** The lanes that are inside a block in which the tenant's use changes, with its rise there. */
  readonly uncertain: Map<Lane, number>;
  peak: JointPeak;
}

/** One host's position in the merge. */
interface Lane {
  readonly history: HostHistory;
  readonly rank: number;
  /** The blocks to come, last first. */
  readonly ahead: Block[];
  /** The summary of the next block, unless that is a single event. */
  summary?: Summary;
  inside: boolean;
  /** When it next enters or leaves a block; Infinity at its end. */
  time: number;
}

const STEPS_AT_ONCE = 64;

/**
 * The most that each tenant held on several hosts at once, which no sum of their peaks gives.
 * Events of one millisecond count in the order of the stretches.
 *
 * It merges the hosts by time, a whole block at a step, and assumes the worst while inside one.
 * Only when that could make a new peak is a block opened, so most of the log is never looked at.
 */
export function* jointPeaks(
  stretches: readonly Stretch[],
  tenants: ReadonlyMap<string, Known>,
): Pausable<Map<string, JointPeak>> {
  const tallies = new Map<string, Tally>();
  for (const [tenant, { opening, reached }] of tenants) {
    const peak = { bytes: opening };
    tallies.set(tenant, { opening, reached, ceiling: opening, uncertain: new Map(), peak });
  }
  yield* new Sweep(tallies, stretches).run();
  return new Map([...tallies].map(([tenant, { peak }]) => [tenant, peak]));
}

class Sweep {
  private readonly lanes = new TimeQueue<Lane>();

  constructor(
    private readonly tallies: ReadonlyMap<string, Tally>,
    stretches: readonly Stretch[],
  ) {
    stretches.forEach(({ history, after, last }, rank) => {
      const lane = { history, rank, ahead: cover(after, last).reverse(), inside: false, time: 0 };
      this.lanes.place(this.approach(lane));
    });
  }

  *run(): Pausable<void> {
    for (let lane, step = 1; (lane = this.lanes.first) && lane.time < Infinity; step++) {
      if (step % STEPS_AT_ONCE === 0) yield;
      const now = { time: lane.time, rank: lane.rank };
      const raised = this.advance(lane);
      this.lanes.place(lane);
      for (const tally of raised) this.settle(tally, now);
    }
  }

  /** Opens blocks until the tally is either exact or too low to matter. */
  private settle(tally: Tally, now: Pick<Lane, 'time' | 'rank'>): void {
    while (tally.ceiling > tally.peak.bytes && tally.ceiling >= tally.reached) {
      if (tally.uncertain.size === 0) {
        tally.peak = { bytes: tally.ceiling, time: now.time };
        return;
      }
      const [widest] = [...tally.uncertain].reduce((a, b) => (b[1] > a[1] ? b : a));
      this.open(widest);
      // Skip to now: the lane's earlier events stayed under a ceiling that was no new peak.
      while (TimeQueue.precedes(widest, now)) this.advance(widest);
      this.lanes.place(widest);
    }
  }

  /** Moves a lane past an event, into a block or out of one. Gives the tallies that may rise. */
  private advance(lane: Lane): Tally[] {
    if (!lane.summary) return this.passEvent(lane);
    if (!lane.inside) return this.enter(lane, lane.summary);
    this.leave(lane, true);
    this.approach(lane);
    return [];
  }

  private passEvent(lane: Lane): Tally[] {
    const { tenant = '', bytes = [] } = lane.history.posting(lane.ahead.pop()?.first ?? 0);
    const tally = this.tallies.get(tenant);
    this.approach(lane);
    if (!tally) return [];
    for (const [, change] of bytes) tally.ceiling += change;
    return [tally];
  }

  private enter(lane: Lane, { rollup, end }: Summary): Tally[] {
    lane.inside = true;
    lane.time = end;
    return rollup.tenants().flatMap((tenant) => {
      const tally = this.tallies.get(tenant);
      if (!tally) return [];
      const { rise } = rollup.of(tenant);
      tally.ceiling += rise;
      tally.uncertain.set(lane, rise);
      return [tally];
    });
  }

  /** Takes a lane out of its block, either at the block's end or back at its start. */
  private leave(lane: Lane, atEnd: boolean): Block | undefined {
    const rollup = lane.summary?.rollup;
    for (const tenant of rollup?.tenants() ?? []) {
      const tally = this.tallies.get(tenant);
      if (!rollup || !tally) continue;
      const { change, rise } = rollup.of(tenant);
      tally.ceiling += (atEnd ? change : 0) - rise;
      tally.uncertain.delete(lane);
    }
    lane.inside = false;
    return lane.ahead.pop();
  }

  private open(lane: Lane): void {
    const block = this.leave(lane, false);
    if (block) lane.ahead.push(...partsOf(block).reverse());
    this.approach(lane);
  }

  /** Brings a lane to the start of its next block, past any events of other tenants. */
  private approach(lane: Lane): Lane {
    const { history, ahead } = lane;
    let block = ahead.at(-1);
    while (block?.size === 1 && !this.tallies.has(history.posting(block.first).tenant ?? '')) {
      ahead.pop();
      block = ahead.at(-1);
    }
    lane.summary = block && block.size > 1 ? history.summary(block) : undefined;
    lane.time = block ? (lane.summary?.start ?? history.posting(block.first).time) : Infinity;
    return lane;
  }
}
