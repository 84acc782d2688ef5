import {
  formatPages,
  governanceOf,
  holderOf,
  type Host,
  ownerOfWorkload,
  present,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { Reader } from '../explain/explain.js';
import { spread } from '../explain/phrases.js';
import {
  allocationsOfWorkload,
  type OwnedAllocation,
  type PoolFilter,
  type WorkloadHolding,
} from '../recording/holdings.js';
import type { Decision } from './story.js';

/** A host's ledger, up to a moment. */
export interface Past {
  readonly host: Host;
  event(revision: number): Promise<Logged>;
  stateAt(revision: number): Promise<Host>;
  /** The latest matching event. The search is bounded, so it may miss an old one. */
  latest(isWanted: (event: Logged) => boolean): Promise<Logged | undefined>;
}

/** Finds the ledger's decisions behind what a workload held, as far as the reader may see them. */
export class DecisionFinder {
  constructor(
    private readonly past: Past,
    private readonly pools: PoolFilter,
    private readonly reader: Reader,
  ) {}

  /** Its largest grant, and the rule and domainset behind that; or else its last denial. */
  async behind(holding: WorkloadHolding): Promise<Decision[]> {
    const own = this.allocationOf(holding);
    const found = own
      ? [await this.rule(holding), await this.policy(holding, own), await this.grant(holding)]
      : [await this.rule(holding), await this.denial(holding)];
    return found.filter((each) => each !== undefined);
  }

  async grant(holding: WorkloadHolding): Promise<Decision | undefined> {
    const own = this.allocationOf(holding);
    const event = own && (await this.past.event(own.allocation.grantedAt));
    if (event?.type !== 'PagesAllocated') return undefined;
    const { basis, placement, layout, queuedAt } = event.data;
    const amount = spread(placement, this.past.host.pageSize);
    const text =
      basis === 'adoption'
        ? `${holding.workload} was adopted with ${amount}`
        : `${holding.workload} was granted ${amount}, under ${layout.domainset}`;
    // For a request that waited, name the actor who queued it, not the one who made room.
    const request = queuedAt === undefined ? event : await this.past.event(queuedAt);
    return this.decision('grant', holding, request, text);
  }

  private async policy(
    holding: WorkloadHolding,
    { tenant: name, allocation }: OwnedAllocation,
  ): Promise<Decision | undefined> {
    if (allocation.basis === 'adoption') return undefined;
    const tenant = present((await this.past.stateAt(allocation.grantedAt)).tenants.get(name), name);
    const { domainset, source, assignedAt } = governanceOf(tenant, allocation);
    if (source === 'request') return undefined;
    const earlier =
      source === 'tenant' && (await this.past.stateAt(assignedAt - 1)).tenants.get(name)?.domainset;
    const holder = holderOf(source, allocation);
    const whose = holder === undefined ? name : `${name}'s ${holder}`;
    // Admitting a tenant records its domainset in two events, which is not a replacement.
    const replaced =
      earlier && earlier.text !== domainset.text ? `, in place of ${earlier.text}` : '';
    const text = `${whose} got the domainset ${domainset.text}${replaced}`;
    return this.decision('policy', holding, await this.past.event(assignedAt), text);
  }

  private async rule(holding: WorkloadHolding): Promise<Decision | undefined> {
    const owner = ownerOfWorkload(this.past.host.rules, holding.workload);
    if (!owner || owner.tenant !== (holding.tenant ?? owner.tenant)) return undefined;
    const { match, size, domainset } = owner.rule;
    const event = await this.past.latest(
      ({ type, data }) => type === 'WorkloadsAssigned' && data.tenant === owner.tenant,
    );
    const terms = [size && `with ${size}`, domainset && `under ${domainset}`].filter(Boolean);
    const text = [`The rule ${match} gave it to ${owner.tenant}`, ...terms].join(', ');
    return event && this.decision('rule', holding, event, text);
  }

  private async denial(holding: WorkloadHolding): Promise<Decision | undefined> {
    const { workload, tenant } = holding;
    const event = await this.past.latest(
      (each) =>
        (each.type === 'AllocationDenied' || each.type === 'PagesAllocated') &&
        each.data.workload === workload &&
        (tenant === undefined ? each.data.basis !== undefined : each.data.tenant === tenant),
    );
    if (event?.type !== 'AllocationDenied') return undefined;
    const { pages, pageSize, code } = event.data;
    const text = `${workload} was denied ${formatPages(pages, pageSize)} (${code})`;
    return this.decision('denial', holding, event, text);
  }

  private allocationOf(holding: WorkloadHolding): OwnedAllocation | undefined {
    return allocationsOfWorkload(this.past.host, holding, this.pools)[0];
  }

  private async decision(
    kind: Decision['kind'],
    { workload }: WorkloadHolding,
    event: Logged,
    text: string,
  ): Promise<Decision | undefined> {
    const seen = await this.reader.see(event);
    if (!seen) return undefined;
    const { revision, time, actor, reason } = seen;
    return { kind, workload, revision, time, actor, reason, text };
  }
}
