import { Inject, Injectable } from '@nestjs/common';
import type { EventStore } from '@domainset/event-store';
import { boundRevision, type HostView, Projector, REQUESTS } from '@domainset/projections';
import { unlessDamaged } from '../../../common/doubts.js';
import { EVENT_STORE } from '../../../common/environment.js';
import type { Context } from '../../../common/read.js';

/** By host, the revision at which it decided a request. */
type Decided = Map<string, number>;

/** Finds the hosts that have decided one request, in an order on which all callers agree. */
@Injectable()
export class RequestFinder {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** In commit order. If a host is listed, so is every host that decided before it. */
  async hostsOf(
    requestId: string,
    views: readonly HostView[],
    context: Context,
  ): Promise<string[]> {
    const decided: Decided = new Map();
    // Repeat until nothing new is found: a host may have decided just after it was checked.
    for (let known = -1; known < decided.size;) {
      known = decided.size;
      for (const { host } of views.filter((view) => !decided.has(view.host))) {
        context.signal?.throwIfAborted();
        const key = { host, actor: context.caller.actor, requestId };
        const lookup = this.projector.read(REQUESTS, host, (sql) => boundRevision(sql, key));
        const revision = await unlessDamaged({ context }, lookup);
        if (revision !== undefined) decided.set(host, revision);
      }
    }
    return decided.size > 1 ? this.inOrder(decided, context.signal) : [...decided.keys()];
  }

  /** Sorts by commit order and not by time, since writers' clocks may differ. */
  private async inOrder(decided: Decided, signal?: AbortSignal): Promise<string[]> {
    const later: string[] = [];
    for await (const records of this.store.readAllBackwards()) {
      signal?.throwIfAborted();
      for (const { stream, revision } of records) {
        if (decided.get(stream) === revision && decided.delete(stream)) later.unshift(stream);
      }
      if (decided.size <= 1) break;
    }
    return [...decided.keys(), ...later];
  }
}
