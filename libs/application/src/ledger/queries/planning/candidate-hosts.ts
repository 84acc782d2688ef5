import { Inject, Injectable } from '@nestjs/common';
import { type Host, settleExpiries, type Time } from '@domainset/domain';
import { HostStates, type HostView, partialHostOf } from '@domainset/projections';
import { unlessDamaged } from '../../../common/doubts.js';
import type { Context } from '../../../common/read.js';

/** Hosts as a new request would find them. One is loaded only if its view is not enough. */
@Injectable()
export class CandidateHosts {
  constructor(@Inject(HostStates) private readonly states: HostStates) {}

  /**
   * Calls `use` on each host, and keeps only its results. A host is at its view's revision, and may
   * lack tenants that are not in `tenants`. A damaged host is left out, with a doubt.
   */
  async map<Value>(
    views: readonly HostView[],
    tenants: ReadonlySet<string>,
    { time, ...context }: Context & { readonly time?: Time },
    use: (host: Host) => Value,
  ): Promise<Value[]> {
    const values: Value[] = [];
    for (const view of views) {
      context.signal?.throwIfAborted();
      const host =
        partialHostOf(view, tenants, time) ??
        (await unlessDamaged({ context }, this.load(view, time)));
      if (host) values.push(use(host));
    }
    return values;
  }

  private async load({ host, revision }: HostView, time: Time | undefined): Promise<Host> {
    const { state } = await this.states.at(host, { revision });
    return { ...settleExpiries(state, { time }).state, revision };
  }
}
