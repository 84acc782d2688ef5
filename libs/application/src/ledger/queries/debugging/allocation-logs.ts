import { Inject, Injectable } from '@nestjs/common';
import type { AllocationLog } from '@domainset/analysis';
import {
  allocationsOf,
  didYouMean,
  governanceOf,
  present,
  quote,
  RefusalError,
  tenantOf,
} from '@domainset/domain';
import { DamagedStreamError, type EventStore, type Logged } from '@domainset/event-store';
import {
  type AllocationName,
  HostStates,
  type Lifetime,
  lifetimeAt,
  LIFETIMES,
  nextUseOf,
  Projector,
  type ReplayedHost,
  startOfDecision,
} from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import { EVENT_STORE } from '../../../common/environment.js';
import { knownEvent } from '../../../common/known-event.js';
import type { Context } from '../../../common/read.js';

const MOST_NAMES_COMPARED = 2_000;

/** Collects an allocation's events through the lifetimes index, without scanning the log. */
@Injectable()
export class AllocationLogs {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** The allocation that the last event is about. Another tenant's is refused like a non-match. */
  async nameAt(replayed: ReplayedHost, wanted: Partial<AllocationName>): Promise<AllocationName> {
    const host = replayed.state.name;
    const event = await this.event(host, replayed.revision);
    const tenant = wanted.tenant ?? tenantOf(event);
    const [allocation, ...others] = (tenant === tenantOf(event) ? allocationsOf(event) : []).filter(
      (each) => each === (wanted.allocation ?? each),
    );
    const place = `Revision ${replayed.revision} of ${host}`;
    if (tenant === undefined || allocation === undefined) {
      const what = wanted.allocation ?? 'an allocation';
      const whose = wanted.tenant === undefined ? '' : ` of ${wanted.tenant}`;
      const remedy = `"domainset log --host ${host}" shows each event's revision.`;
      throw new RefusalError('ENOENT', `${place} is not about ${what}${whose}. ${remedy}`);
    }
    if (others.length === 0) return { host, tenant, allocation };
    const message = `${place} migrated ${others.length + 1} allocations of ${tenant}.`;
    throw new RefusalError('EINVAL', `${message} Name one, such as ${allocation}.`);
  }

  async open(
    name: AllocationName,
    now: ReplayedHost,
    context: Context,
  ): Promise<Omit<AllocationLog, 'time'>> {
    const { host } = name;
    const lifetime = await this.lifetime(name, now, context);
    const events = await Promise.all(lifetime.revisions.map((each) => this.event(host, each)));
    const opening = present(events[0], 'the first event') as AllocationLog['opening'];
    const last = events.at(-1) ?? opening;
    const placed =
      lifetime.placed === undefined ? undefined : await this.event(host, lifetime.placed);

    const { state: then } =
      last.type === 'AllocationQueued'
        ? now
        : await this.states.at(host, { revision: (placed ?? last).revision - 1 });
    const tenant = present(then.tenants.get(name.tenant), `tenant ${name.tenant}`);
    const assignment = await this.event(host, governanceOf(tenant, opening.data).assignedAt);
    const served = events[1]?.type === 'PagesAllocated' ? events[1] : undefined;
    const relief = served && (await startOfDecision(this.store, host, served.revision));
    return { name, lifetime, events, opening, last, placed, then, tenant, assignment, relief, now };
  }

  private async lifetime(
    name: AllocationName,
    now: ReplayedHost,
    context: Context,
  ): Promise<Lifetime> {
    const read = (to?: number): Promise<{ lifetime?: Lifetime; later?: number }> =>
      this.projector.read(
        LIFETIMES,
        name.host,
        (sql) => ({
          lifetime: lifetimeAt(sql, name, now.revision),
          later: nextUseOf(sql, name, now.revision),
        }),
        (revision) => {
          context.signal?.throwIfAborted();
          context.onProgress?.(revision, Math.max(revision, now.revision));
        },
        to,
      );
    const { lifetime, later } = await read().catch((error: unknown) => {
      // Later events only show the name's next use, so damage among them need not fail the query.
      if (!(error instanceof DamagedStreamError) || error.revision <= now.revision) throw error;
      return read(error.revision - 1);
    });
    if (lifetime) return lifetime;
    const { host, tenant, allocation } = name;
    const missing = `${tenant} had asked for no ${quote(allocation)} on ${host}`;
    if (later !== undefined) {
      const remedy = `It first did at revision ${later}: ask about a later moment.`;
      throw new RefusalError('ENOENT', `${missing} by then. ${remedy}`);
    }
    const live = now.state.tenants.get(tenant);
    const names = live?.waiters.keySeq().concat(live.allocations.keySeq());
    // Similar tenant names are suggested only to a caller who may see every tenant.
    const mayKnow = !live && onlyTenantOf(context.caller) === undefined;
    const remedy =
      didYouMean(tenant, mayKnow ? now.state.tenants.keys() : []) ||
      didYouMean(allocation, names?.take(MOST_NAMES_COMPARED) ?? []) ||
      ` "domainset log --host ${host} --tenant ${tenant}" shows what it asked for.`;
    const message = `${tenant} has never asked for ${quote(allocation)} on ${host}.${remedy}`;
    throw new RefusalError('ENOENT', message);
  }

  private event(host: string, revision: number): Promise<Logged> {
    return knownEvent(this.store, host, revision);
  }
}
