import { Inject, Injectable } from '@nestjs/common';
import type { EventStore, Position } from '@domainset/event-store';
import { EVENT_STORE } from '../../environment.js';

/** Hears of a host's new revision. Infinity means that the store can no longer be followed. */
type Listener = (revision: number) => void;

/**
 * Tells of hosts' new revisions, whoever wrote them. One subscription serves every listener, and an
 * event costs only those of its own host. It parses nothing and loads no host.
 */
@Injectable()
export class HeadWatch {
  private readonly listeners = new Map<string, Set<Listener>>();
  private subscription?: {
    readonly begun: Promise<Position | undefined>;
    readonly ending: AbortController;
  };

  constructor(@Inject(EVENT_STORE) private readonly store: EventStore) {}

  /** Once this resolves, no later event is missed. Call `forget` however it ends. */
  async listen(host: string, listener: Listener): Promise<void> {
    this.listeners.set(host, (this.listeners.get(host) ?? new Set()).add(listener));
    if (!this.subscription || this.subscription.ending.signal.aborted) {
      this.subscription = { begun: this.store.end(), ending: new AbortController() };
      void this.pump(this.subscription.begun, this.subscription.ending);
    }
    await this.subscription.begun;
  }

  forget(host: string, listener: Listener): void {
    const listeners = this.listeners.get(host);
    if (listeners?.delete(listener) && listeners.size === 0) this.listeners.delete(host);
    if (this.listeners.size === 0) this.subscription?.ending.abort();
  }

  private async pump(from: Promise<Position | undefined>, ending: AbortController): Promise<void> {
    try {
      for await (const records of this.store.follow(await from, ending.signal)) {
        const heads = new Map(records.map(({ stream, revision }) => [stream, revision]));
        for (const [host, revision] of heads) this.tell(host, revision);
      }
    } catch {
      // Each listener looks at the store itself, and so learns what ails it.
    }
    if (ending.signal.aborted) return;
    ending.abort();
    for (const host of this.listeners.keys()) this.tell(host, Infinity);
  }

  private tell(host: string, revision: number): void {
    for (const listener of this.listeners.get(host) ?? []) listener(revision);
  }
}
