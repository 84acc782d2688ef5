import { performance } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import type { Caller } from './caller.js';

/** How long a party may work before it must pause. A full ordinary append takes less. */
const BURST_MS = 25;

/** The party to charge: a tenant, however many tokens it has, or an agent. Operators are exempt. */
export function pacedPartyOf(caller: Caller): string | undefined {
  if (caller.role === 'tenant') return `tenant ${caller.tenant}`;
  return caller.role === 'agent' ? `agent ${caller.host}` : undefined;
}

/** The time that the event loop has spent working, without the time that it was idle. */
function busyMs(): number {
  return performance.now() - performance.nodeTiming.idleTime;
}

/**
 * Limits each party to half of the event loop: after work, it pauses for as long again. Merely
 * yielding would not do, since another caller's request takes many turns of the loop and would wait
 * in each. The time is measured, so the limit covers whatever turns out to be slow.
 */
class Throttle {
  private readonly pausedUntil = new Map<string, number>();
  /** Busy time up to here is charged already, so a request does not pay for one that it awaited. */
  private chargedUpTo = 0;

  /** Skips the items of paused parties. After one is skipped, so are the rest, to keep order. */
  *ready<Item extends { readonly party?: string }>(items: Iterable<Item>): Generator<Item> {
    const paused = new Set<string | undefined>();
    for (const item of items) {
      if (paused.has(item.party) || this.delayMs(item.party) > 0) paused.add(item.party);
      else yield item;
    }
  }

  /** Runs synchronous work now, and charges its time to the party. */
  charge<Value>(party: string | undefined, work: () => Value): Value {
    const began = busyMs();
    try {
      return work();
    } finally {
      this.addCharge(party, began);
    }
  }

  /** Runs work once the party's pause is over, and charges its time to the party. */
  async inTurn<Value>(
    party: string | undefined,
    work: () => Value | Promise<Value>,
  ): Promise<Value> {
    for (let delay; (delay = this.delayMs(party)) > 0;) await setTimeout(delay);
    const result = this.charge(party, work);
    const began = busyMs();
    try {
      return await result;
    } finally {
      this.addCharge(party, began);
    }
  }

  private delayMs(party: string | undefined): number {
    if (party === undefined) return 0;
    const left = (this.pausedUntil.get(party) ?? 0) - performance.now();
    if (left <= 0) this.pausedUntil.delete(party);
    return Math.max(0, left - BURST_MS);
  }

  private addCharge(party: string | undefined, began: number): void {
    const ended = busyMs();
    const spent = Math.max(0, ended - Math.max(began, this.chargedUpTo));
    this.chargedUpTo = ended;
    if (party === undefined) return;
    const from = Math.max(this.pausedUntil.get(party) ?? 0, performance.now() - spent);
    this.pausedUntil.set(party, from + 2 * spent);
  }
}

/** One instance, since all callers share one event loop. */
export const pace = new Throttle();
