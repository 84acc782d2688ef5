import { hash } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { ACCESS_STREAM, eventsAfter, type EventStore, isOnChain } from '@domainset/event-store';
import type { Caller } from '../../common/caller.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { type AccessEvent, Register, statusOf } from './register.js';

/** No token is accepted on a reading of the access stream that is older than this. */
const MOST_STALE_MS = 500;

export function sha256Of(secret: string): string {
  return hash('sha256', secret);
}

/** Knows whose a secret is, without a read of the store for each request. */
@Injectable()
export class Keyring {
  private register = new Register();
  private readAt = -Infinity;
  private turn: Promise<unknown> = Promise.resolve();
  private waiting?: Promise<Register>;

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** Undefined unless the token is active. It throws if the store cannot confirm that. */
  async callerFor(secret: string): Promise<Caller | undefined> {
    const sha256 = sha256Of(secret);
    const age = performance.now() - this.readAt;
    if (age > MOST_STALE_MS || !this.register.bySha256.has(sha256)) await this.current();
    // Reading ahead keeps a busy service from ever waiting. A failure shows once the time is up.
    else if (age > MOST_STALE_MS / 2) this.current().catch(() => undefined);
    const token = this.register.bySha256.get(sha256);
    return token && statusOf(token, this.environment.now()) === 'active' ? token.caller : undefined;
  }

  /** Reflects every event acknowledged before the call. Callers that wait together share a read. */
  current(): Promise<Register> {
    if (!this.waiting) {
      this.waiting = this.turn.then(() => {
        this.waiting = undefined;
        return this.catchUp();
      });
      this.turn = this.waiting.catch(() => undefined);
    }
    return this.waiting;
  }

  /** Resolves once no process can still be acting on what it read before the call. */
  everywhereCurrent(): Promise<void> {
    return setTimeout(MOST_STALE_MS);
  }

  private async catchUp(): Promise<Register> {
    const began = performance.now();
    let { register } = this;
    const head = await this.store.head(ACCESS_STREAM);
    if ((head?.hash ?? '') !== register.last.hash) {
      if (!(await isOnChain(this.store, ACCESS_STREAM, register.last))) register = new Register();
      for await (const page of eventsAfter<AccessEvent>(this.store, ACCESS_STREAM, register.last)) {
        for (const event of page) register.apply(event);
      }
    }
    this.readAt = began;
    return (this.register = register);
  }
}
