import { Inject, Injectable } from '@nestjs/common';
import { type Host, settleExpiries, type Time } from '@domainset/domain';
import { HostStates, type HostView, sketchOf } from '@domainset/projections';

/** Hosts as a new request would find them. Only one whose view does not tell is loaded. */
@Injectable()
export class Prospects {
  constructor(@Inject(HostStates) private readonly states: HostStates) {}

  /** Each has at least those of the tenants that it admits, and its view's revision. */
  async of(
    views: readonly HostView[],
    tenants: ReadonlySet<string>,
    { time, signal }: { readonly time?: Time; readonly signal?: AbortSignal },
  ): Promise<Host[]> {
    const hosts: Host[] = [];
    for (const view of views) {
      signal?.throwIfAborted();
      hosts.push(sketchOf(view, tenants, time) ?? (await this.load(view, time)));
    }
    return hosts;
  }

  private async load({ host, revision }: HostView, time: Time | undefined): Promise<Host> {
    const { state } = await this.states.at(host, { revision });
    return { ...settleExpiries(state, { time }).state, revision };
  }
}
