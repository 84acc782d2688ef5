import { performance } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import type { Caller } from './caller.js';

/** What a party may use at a stretch. A full slice of ordinary commands takes less. */
const BURST_MS = 25;

/** Whose work is paced. An operator's is not, and a tenant gains nothing by holding many tokens. */
export function pacedPartyOf(caller: Caller): string | undefined {
  if (caller.role === 'tenant') return `tenant ${caller.tenant}`;
  return caller.role === 'agent' ? `agent ${caller.host}` : undefined;
}

/** A clock that stands still while the event loop waits. */
function busyMs(): number {
  return performance.now() - performance.nodeTiming.idleTime;
}

/**
 * Keeps each party to half of the event loop: after work, it rests for as long again. A mere yield
 * would not do, since another's request takes many turns and would wait in each. The time is
 * measured, so it covers whatever turns out to be slow.
 */
class Pace {
  /** When each party's rest ends. */
  private readonly rests = new Map<string, number>();
  /** No time is charged twice, so a request that waited for another does not pay for it. */
  private chargedUpTo = 0;

  /** Passes over the parties that must rest, each from then on, so that its items stay in order. */
  *due<Item extends { readonly party?: string }>(items: Iterable<Item>): Generator<Item> {
    const resting = new Set<string | undefined>();
    for (const item of items) {
      if (resting.has(item.party) || this.owedMs(item.party) > 0) resting.add(item.party);
      else yield item;
    }
  }

  /** Does uninterrupted work now, at the party's cost. */
  charge<Value>(party: string | undefined, work: () => Value): Value {
    const began = busyMs();
    try {
      return work();
    } finally {
      this.settle(party, began);
    }
  }

  /** Does work once the party has rested, at its cost. */
  async inTurn<Value>(
    party: string | undefined,
    work: () => Value | Promise<Value>,
  ): Promise<Value> {
    for (let owed; (owed = this.owedMs(party)) > 0;) await setTimeout(owed);
    const result = this.charge(party, work);
    const began = busyMs();
    try {
      return await result;
    } finally {
      this.settle(party, began);
    }
  }

  private owedMs(party: string | undefined): number {
    if (party === undefined) return 0;
    const left = (this.rests.get(party) ?? 0) - performance.now();
    if (left <= 0) this.rests.delete(party);
    return Math.max(0, left - BURST_MS);
  }

  private settle(party: string | undefined, began: number): void {
    const ended = busyMs();
    const spent = Math.max(0, ended - Math.max(began, this.chargedUpTo));
    this.chargedUpTo = ended;
    if (party === undefined) return;
    const from = Math.max(this.rests.get(party) ?? 0, performance.now() - spent);
    this.rests.set(party, from + 2 * spent);
  }
}

/** There is one, as there is one event loop. */
export const pace = new Pace();
