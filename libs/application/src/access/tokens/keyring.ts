import { hash } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { ACCESS_STREAM, eventsAfter, type EventStore, isOnChain } from '@domainset/event-store';
import pLimit from 'p-limit';
import type { Caller } from '../../common/caller.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { type AccessEvent, statusOf, TokenRegistry } from './registry.js';

/** The access stream is read again before a token is accepted, if the last read is this old. */
const MOST_STALE_MS = 500;

export function sha256Of(secret: string): string {
  return hash('sha256', secret);
}

/** Finds the caller for a secret, without reading the store for each request. */
@Injectable()
export class Keyring {
  private registry = new TokenRegistry();
  private readAt = -Infinity;
  private readonly inTurn = pLimit(1);
  private waiting?: Promise<TokenRegistry>;

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** Undefined unless the token is active. It throws if the store cannot confirm that. */
  async callerFor(secret: string): Promise<Caller | undefined> {
    const sha256 = sha256Of(secret);
    const age = performance.now() - this.readAt;
    if (age > MOST_STALE_MS || !this.registry.bySha256.has(sha256)) await this.current();
    // Refresh early, so that a busy service never waits. A failure surfaces once the data is stale.
    else if (age > MOST_STALE_MS / 2) this.current().catch(() => undefined);
    const token = this.registry.bySha256.get(sha256);
    return token && statusOf(token, this.environment.now()) === 'active' ? token.caller : undefined;
  }

  /** Reflects every event acknowledged before the call. Callers that wait together share a read. */
  current(): Promise<TokenRegistry> {
    return (this.waiting ??= this.inTurn(() => {
      this.waiting = undefined;
      return this.catchUp();
    }));
  }

  /** Waits until every process must have read the access stream again. */
  outwaitStaleReads(): Promise<void> {
    return setTimeout(MOST_STALE_MS);
  }

  private async catchUp(): Promise<TokenRegistry> {
    const began = performance.now();
    let { registry } = this;
    const head = await this.store.head(ACCESS_STREAM);
    if ((head?.hash ?? '') !== registry.last.hash) {
      if (!(await isOnChain(this.store, ACCESS_STREAM, registry.last)))
        registry = new TokenRegistry();
      for await (const page of eventsAfter<AccessEvent>(this.store, ACCESS_STREAM, registry.last)) {
        for (const event of page) registry.apply(event);
      }
    }
    this.readAt = began;
    return (this.registry = registry);
  }
}
