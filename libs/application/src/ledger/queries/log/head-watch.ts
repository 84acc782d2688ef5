import { Inject, Injectable } from '@nestjs/common';
import type { EventStore, Position } from '@domainset/event-store';
import { EVENT_STORE } from '../../../common/environment.js';

export interface Wait {
  /** Resolves, and never rejects, however the wait ends. */
  readonly ended: Promise<void>;
  readonly end: () => void;
}

interface Waiter extends Wait {
  readonly after: number;
}

/**
 * Wakes callers when a host gets a new revision, whoever wrote it. One subscription serves every
 * wait, and an event touches only the waiters of its own host. It parses nothing and loads no host.
 */
@Injectable()
export class HeadWatch {
  private readonly waiters = new Map<string, Set<Waiter>>();
  private subscription?: {
    readonly begun: Promise<Position | undefined>;
    readonly ending: AbortController;
  };

  constructor(@Inject(EVENT_STORE) private readonly store: EventStore) {}

  /** Until a host is no longer at a revision, the time is up, or the store cannot be followed. */
  wait(host: string, after: number, seconds: number): Wait {
    let settle: () => void;
    const ended = new Promise<void>((resolve) => (settle = resolve));
    const end = (): void => {
      clearTimeout(timer);
      this.forget(host, waiter);
      settle();
    };
    const [waiter, timer] = [{ after, ended, end }, setTimeout(end, seconds * 1000)];
    this.waiters.set(host, (this.waiters.get(host) ?? new Set()).add(waiter));
    this.endIfMoved(host, waiter).catch(end);
    return waiter;
  }

  /** Subscribes before reading the head, so that a change between the two is not missed. */
  private async endIfMoved(host: string, { after, end }: Waiter): Promise<void> {
    if (!this.subscription || this.subscription.ending.signal.aborted) {
      this.subscription = { begun: this.store.end(), ending: new AbortController() };
      void this.pump(this.subscription.begun, this.subscription.ending);
    }
    await this.subscription.begun;
    if (((await this.store.head(host))?.revision ?? -1) !== after) end();
  }

  private forget(host: string, waiter: Waiter): void {
    const waiters = this.waiters.get(host);
    if (waiters?.delete(waiter) && waiters.size === 0) this.waiters.delete(host);
    if (this.waiters.size === 0) this.subscription?.ending.abort();
  }

  private async pump(from: Promise<Position | undefined>, ending: AbortController): Promise<void> {
    try {
      for await (const records of this.store.follow(await from, ending.signal)) {
        const heads = new Map(records.map(({ stream, revision }) => [stream, revision]));
        for (const [host, revision] of heads) this.wake(host, revision);
      }
    } catch {
      // Every wait ends below. Each caller then reads the store itself, and gets the error there.
    }
    if (ending.signal.aborted) return;
    ending.abort();
    for (const host of this.waiters.keys()) this.wake(host, Infinity);
  }

  private wake(host: string, revision: number): void {
    // A caller that has just written may know a later revision than the subscription does.
    for (const { after, end } of this.waiters.get(host) ?? []) if (revision > after) end();
  }
}
