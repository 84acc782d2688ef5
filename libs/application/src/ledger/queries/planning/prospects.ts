import { Inject, Injectable } from '@nestjs/common';
import { type Host, settleExpiries, type Time } from '@domainset/domain';
import { HostStates, type HostView, sketchOf } from '@domainset/projections';
import { unlessDamaged } from '../../../common/doubts.js';
import type { Context } from '../../../common/read.js';

/** Hosts as a new request would find them. Only one whose view does not tell is loaded. */
@Injectable()
export class Prospects {
  constructor(@Inject(HostStates) private readonly states: HostStates) {}

  /**
   * Each has at least those of the tenants that it admits, and its view's revision.
   * A host that proves damaged is left out, with a doubt. Only what `use` makes of each is kept.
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
        sketchOf(view, tenants, time) ?? (await unlessDamaged({ context }, this.load(view, time)));
      if (host) values.push(use(host));
    }
    return values;
  }

  private async load({ host, revision }: HostView, time: Time | undefined): Promise<Host> {
    const { state } = await this.states.at(host, { revision });
    return { ...settleExpiries(state, { time }).state, revision };
  }
}
