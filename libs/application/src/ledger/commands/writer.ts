import { setImmediate, setTimeout } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { refuse } from '@domainset/domain';
import { type EventStore, NO_HASH } from '@domainset/event-store';
import { HostStates, type ReplayedHost } from '@domainset/projections';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { pace } from '../../common/pace.js';
import type { Answer, WriteRequest } from '../../common/write-request.js';
import { Bindings } from './bindings.js';
import { PendingAppend } from './pending-append.js';
import { type Settlement, type Settlements, WriteQueue } from './write-queue.js';

const MOST_CONFLICTS = 500;
const EAGER_RETRIES = 10;
const LONGEST_BACKOFF_MS = 50;
/** While every waiting party is throttled, the queue is checked this often. */
const THROTTLE_POLL_MS = 2;
/** For this long after a host's last event, its state in memory is used without a read. */
const TRUSTED_MS = 2_000;

/** Decides each host's requests in sequence. Those that wait together share one durable append. */
@Injectable()
export class Writer implements OnModuleDestroy {
  private readonly queues = new Map<string, WriteQueue>();
  private readonly draining = new Set<Promise<void>>();

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Bindings) private readonly bindings: Bindings,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** Resolves once the answer is durable. A party's requests to one host are applied in order. */
  submit(request: WriteRequest): Promise<Answer> {
    const { host } = request.command;
    return (this.queues.get(host) ?? this.openQueue(host)).join(request);
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.draining);
  }

  private openQueue(host: string): WriteQueue {
    const queue = new WriteQueue(host);
    this.queues.set(host, queue);
    const drained = this.drain(queue).finally(() => this.draining.delete(drained));
    this.draining.add(drained);
    return queue;
  }

  private async drain(queue: WriteQueue): Promise<void> {
    do {
      // Lets the requests that have already arrived join this append.
      await setImmediate();
      while (queue.group().length === 0) await setTimeout(THROTTLE_POLL_MS);
      try {
        queue.settle(await this.commitGroup(queue));
      } catch (error) {
        queue.fail(error);
      }
    } while (queue.length > 0);
    this.queues.delete(queue.host);
  }

  /** Decides and appends one group, and gives the answers to the requests that went into it. */
  private async commitGroup(queue: WriteQueue): Promise<Settlements> {
    const { host } = queue;
    let replayed = this.recentState(host) ?? (await this.states.latest(host));
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const requests = queue.group();
      const pending = new PendingAppend(
        replayed,
        await this.bindings.of(host, requests),
        this.environment,
      );
      const settlements = new Map<WriteRequest, Settlement>();
      for (const request of pace.ready(pending.isFull ? [] : requests)) {
        settlements.set(request, settlementOf(request, pending));
        if (pending.isFull) break;
      }
      if (settlements.size + pending.records.length === 0) return settlements;

      if (await this.confirm(host, pending)) {
        queue.wonRace();
        return settlements;
      }
      queue.lostRace(Math.max(1, settlements.size));
      if (conflicts >= EAGER_RETRIES) await setTimeout(Math.random() * LONGEST_BACKOFF_MS);
      replayed = await this.states.latest(host);
    }
    const message = `Other writers kept changing ${host} first. Nothing was written. Try again.`;
    return queue.toFirst(refuse('EAGAIN', message));
  }

  /**
   * An append checks the revision and not the hash. A server that was restored from a backup may
   * have reached the same revision by other events, so the state of an idle host is read again.
   */
  private recentState(host: string): ReplayedHost | undefined {
    const replayed = this.states.remembered(host);
    const age = replayed ? Math.abs(this.environment.now() - Date.parse(replayed.time)) : Infinity;
    return age < TRUSTED_MS ? replayed : undefined;
  }

  /** Appends, and says whether the state was the latest. A refusal needs that check too. */
  private async confirm(host: string, { records, replayed }: PendingAppend): Promise<boolean> {
    if (records.length === 0)
      return ((await this.store.head(host))?.hash ?? NO_HASH) === replayed.hash;
    if ((await this.store.append(records)) === 'conflict') return false;
    this.states.advance(replayed);
    return true;
  }
}

/** A request whose decision throws must not fail the others in its group. */
function settlementOf(request: WriteRequest, pending: PendingAppend): Settlement {
  try {
    return pace.charge(request.party, () => pending.decide(request));
  } catch (thrown) {
    return { thrown };
  }
}
