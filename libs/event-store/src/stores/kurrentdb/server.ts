import type { RefusalError } from '@domainset/domain';
import type { LogRecord } from '../../event-store.js';
import { StoreError } from '../../store-error.js';
import type { Page } from '../pages.js';
import { backoffMs, pause } from '../pause.js';
import type { ReadRequest } from './client-internals.js';
import { Outage, toStoreError } from './failures.js';
import { RetryPolicy } from './retry-policy.js';
import { type PageOptions, Session } from './session.js';
import type { ServerSettings } from './settings.js';

const BACKOFF = { firstMs: 100, longestMs: 2000 };

/** The connection to a server or cluster. It starts a new session after each outage. */
export class Server {
  private session: Session | undefined;
  private leader: string | undefined;
  private readonly closing = new AbortController();

  constructor(readonly settings: ServerSettings) {
    this.session = new Session(settings);
  }

  get closed(): boolean {
    return this.closing.signal.aborted;
  }

  current(): Session {
    if (this.closed) throw new StoreError(`The store ${this.settings.label} has been closed.`);
    // A named leader is tried once. If it fails too, the address's own hosts are asked again.
    const { leader } = this;
    this.leader = undefined;
    return (this.session ??= new Session(this.settings, leader));
  }

  /** Converts what a session threw to a store error, and ends the session if it was an outage. */
  failed(session: Session, thrown: unknown, stream?: string): RefusalError {
    const error = toStoreError(thrown, this.settings.label, stream);
    if (error instanceof Outage && session === this.session) {
      session.end();
      this.session = undefined;
      this.leader = error.leader;
    }
    return error;
  }

  /** Reads one page in its own gRPC call, so that no call stays open while the page is processed. */
  async page<Item extends LogRecord>(
    request: ReadRequest,
    options: PageOptions<Item>,
    stream?: string,
  ): Promise<Page<Item>> {
    const retries = new RetryPolicy(this.settings);
    for (;;) {
      const session = this.current();
      try {
        return await session.page(request, options);
      } catch (thrown) {
        const error = this.failed(session, thrown, stream);
        if (!(error instanceof Outage) || !retries.shouldRetry(error)) throw error;
      }
      await this.backOff(retries.attempts);
    }
  }

  /** Waits after the given failed attempt, counted from 1, unless the store is closed first. */
  async backOff(attempt: number, signal?: AbortSignal): Promise<void> {
    const either = AbortSignal.any(signal ? [signal, this.closing.signal] : [this.closing.signal]);
    await pause(backoffMs(attempt - 1, BACKOFF), either);
  }

  close(): void {
    this.closing.abort();
    this.session?.end();
    this.session = undefined;
  }
}
