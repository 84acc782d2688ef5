import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { eventsAfter, type EventStore, isOnChain, type Link } from '@domainset/event-store';
import { boundRevision, Cache, Projector, REQUESTS, type Sql } from '@domainset/projections';
import { EVENT_STORE } from '../../common/environment.js';
import { requestKey } from './pending-append.js';

type Key = Parameters<typeof boundRevision>[1];
type Revisions = (number | undefined)[];

/** The requestIds in a host's events after a revision. It only grows, so lookups can share it. */
interface Tail {
  readonly after: number;
  last: Link;
  readonly revisions: Map<string, number>;
}

const MOST_TAILS = 64;
/** A tail is discarded once the cache has caught up with this many of its events. */
const MOST_OVERLAP = 10_000;

/** Where each `requestId` was first used. */
@Injectable()
export class RequestIndex {
  private readonly tails = new LRUCache<string, Tail>({ max: MOST_TAILS });

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Cache) private readonly cache: Cache,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** If another thread writes the cache, events that it lacks so far are read from the log. */
  async revisionsOf(host: string, keys: readonly Key[]): Promise<Revisions> {
    const lookUp = (sql: Sql): Revisions => keys.map((key) => boundRevision(sql, key));
    const found =
      this.cache.isWrittenElsewhere && (await this.projector.peek(REQUESTS, host, lookUp));
    if (!found) return this.projector.read(REQUESTS, host, lookUp);
    const { revisions } = await this.tailAfter(host, found.checkpoint);
    return keys.map(
      ({ actor, requestId }, at) => found.value[at] ?? revisions.get(requestKey(actor, requestId)),
    );
  }

  private async tailAfter(host: string, checkpoint: Link): Promise<Tail> {
    const { revision } = checkpoint;
    const known = this.tails.get(host);
    const isOfUse =
      known !== undefined &&
      known.after <= revision &&
      revision < Math.min(known.last.revision, known.after + MOST_OVERLAP) &&
      (await isOnChain(this.store, host, known.last));
    const tail: Tail = isOfUse
      ? known
      : { after: revision, last: checkpoint, revisions: new Map() };
    for await (const events of eventsAfter(this.store, host, tail.last)) {
      for (const { actor, requestId, revision: at, hash } of events) {
        if (requestId !== undefined) tail.revisions.set(requestKey(actor, requestId), at);
        tail.last = { revision: at, hash };
      }
    }
    this.tails.set(host, tail);
    return tail;
  }
}
