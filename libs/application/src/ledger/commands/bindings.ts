import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { present } from '@domainset/domain';
import { eventsAfter, type EventStore, type Logged } from '@domainset/event-store';
import { HostStates } from '@domainset/projections';
import { EVENT_STORE } from '../../common/environment.js';
import { knownEvent } from '../../common/known-event.js';
import type { WriteRequest } from '../../common/write-request.js';
import { type Binding, requestKey } from './pending-append.js';
import { RequestIndex } from './request-index.js';

/** A batch that is run again repeats hundreds of requests, and each lookup costs round trips. */
const READS_AT_ONCE = 16;

/** Finds the logged decisions that requests repeat, by their `requestId`. */
@Injectable()
export class Bindings {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(RequestIndex) private readonly index: RequestIndex,
  ) {}

  async of(host: string, requests: readonly WriteRequest[]): Promise<Map<string, Binding>> {
    const bindings = new Map<string, Binding>();
    const keys = requests.flatMap(({ actor, command: { requestId } }) =>
      requestId === undefined ? [] : [{ host, actor, requestId }],
    );
    if (keys.length === 0) return bindings;
    const revisions = await this.index.revisionsOf(host, keys);
    await pLimit(READS_AT_ONCE).map(keys, async ({ actor, requestId }, index) => {
      const revision = revisions[index];
      if (revision === undefined) return;
      bindings.set(requestKey(actor, requestId), await this.decisionAt(host, revision));
    });
    return bindings;
  }

  private async decisionAt(host: string, start: number): Promise<Binding> {
    const first = await knownEvent(this.store, host, start);
    const revision = start + (first.span ?? 1) - 1;
    const events: Logged[] = [first];
    for await (const page of eventsAfter(this.store, host, first, revision)) events.push(...page);
    const denied =
      first.type === 'AllocationDenied' ? await this.states.at(host, { revision }) : undefined;
    const command = present(first.command, 'a command');
    return { command, reason: first.reason, events, revision, state: denied?.state };
  }
}
