import { Inject, Injectable } from '@nestjs/common';
import {
  didYouMean,
  isOverdue,
  missingHost,
  missingTenant,
  orThrow,
  quote,
  type Refusal,
  RefusalError,
  type Tenant,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import {
  endOfDecision,
  Fleet,
  HostStates,
  type HostView,
  type Moment,
  occupancyOf,
  type OccupancyRow,
  type ReplayedHost,
  viewHost,
} from '@domainset/projections';
import { parseWhen } from '@domainset/text';
import { hostAsSeenBy } from '../../access/redaction.js';
import { onlyTenantOf } from '../../common/caller.js';
import { damaged } from '../../common/doubts.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import type { Context } from '../../common/read.js';
import { Names } from '../names.js';

/** What a query is about. */
export interface Subject {
  readonly context: Context;
  readonly host?: string;
  readonly tenant?: string;
  readonly at?: string;
}

export type OfHost = Subject & { readonly host: string };

interface Range {
  readonly host?: string;
  readonly from?: string;
  readonly to?: string;
}

/** Gives queries the hosts and tenants that they name, as of the moment that they name. */
@Injectable()
export class Moments {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Names) private readonly names: Names,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async moment(when: string | undefined): Promise<Moment | undefined> {
    if (when === undefined) return undefined;
    return orThrow(await parseWhen(when, { now: this.environment.now() }));
  }

  /** The time to compare lease ends with. None for a revision, at which nothing is overdue. */
  async clock(when: string | undefined): Promise<string | undefined> {
    const moment = await this.moment(when);
    if (!moment) return new Date(this.environment.now()).toISOString();
    return 'time' in moment ? moment.time : undefined;
  }

  /** For a query over many hosts, whose revisions have nothing to do with each other. */
  async time(when: string | undefined): Promise<string | undefined> {
    const moment = await this.moment(when);
    if (!moment || 'time' in moment) return moment?.time;
    throw new RefusalError(
      'EINVAL',
      `${moment.revision} is a revision, and each host has its own. Name a host, or give a time.`,
    );
  }

  /** Both ends of a range, which may be revisions only if a host is named. */
  async range({ host, from, to }: Range): Promise<[Moment | undefined, Moment | undefined]> {
    const read = async (when: string | undefined): Promise<Moment | undefined> =>
      this.moment(host === undefined ? await this.time(when) : when);
    const [first, last] = [await read(from), await read(to)];
    if (first && last && liesAfter(first, last)) throw backwards();
    return [first, last];
  }

  /** Moves a revision to the end of its decision. A time never falls inside a decision. */
  async atDecisionEnd(
    host: string | undefined,
    moment: Moment | undefined,
  ): Promise<Moment | undefined> {
    if (host === undefined || !moment || 'time' in moment) return moment;
    return { revision: await endOfDecision(this.store, host, moment.revision) };
  }

  /** The whole state, unredacted. Before the host's first event it is empty, at revision -1. */
  async replayed(subject: OfHost): Promise<ReplayedHost> {
    return this.afterEvent(
      subject,
      await this.atDecisionEnd(subject.host, await this.moment(subject.at)),
    );
  }

  /** For a query about one event, which may be in the middle of its decision. */
  async afterEvent({ host, context }: OfHost, moment?: Moment): Promise<ReplayedHost> {
    const replayed = await this.states.at(host, moment);
    if (replayed.revision < 0 && (!moment || !(await this.store.head(host)))) {
      await this.refuseMissing(missingHost(replayed.state), { host, context });
    }
    if (moment && 'revision' in moment && moment.revision > replayed.revision) {
      throw noSuchRevision(host, moment.revision, replayed.revision);
    }
    return replayed;
  }

  /** One tenant on one host, which must have been there at the moment. */
  async tenant(subject: OfHost & { readonly tenant: string }): Promise<[ReplayedHost, Tenant]> {
    const replayed = await this.replayed(subject);
    const tenant = replayed.state.tenants.get(subject.tenant);
    if (tenant) return [replayed, tenant];
    if (subject.at === undefined) {
      return this.refuseMissing(missingTenant(subject.host, subject.tenant), subject);
    }
    const message = `${subject.host} had no tenant ${quote(subject.tenant)} at that moment.`;
    throw new RefusalError('ENOENT', `${message} Try another, or look at its log.`);
  }

  /** Unredacted, and retired ones too. A damaged host is left out, with a doubt. */
  async everyHost({ at, context }: Subject): Promise<HostView[]> {
    const { onProgress, onDoubt } = context;
    return this.fleet.views(await this.time(at), onProgress, (fault) => onDoubt?.(damaged(fault)));
  }

  /** The occupancy that `views` would give. The fleet's past is read from an index. */
  async occupancy(subject: Subject): Promise<OccupancyRow[]> {
    const { host, at, context } = subject;
    const time = host === undefined ? await this.time(at) : undefined;
    if (time === undefined)
      return (await this.views(subject)).flatMap(({ tenants }) => tenants.flatMap(occupancyOf));
    const { caller, onProgress, onDoubt } = context;
    const rows = await this.fleet.occupancy(time, onProgress, (fault) => onDoubt?.(damaged(fault)));
    const only = onlyTenantOf(caller) ?? subject.tenant;
    return only === undefined ? rows : rows.filter(({ tenant }) => tenant === only);
  }

  /** The named host or else every active one, as the caller may see them. */
  async views(subject: Subject): Promise<HostView[]> {
    const { host, tenant, at, context } = subject;
    const all =
      host === undefined
        ? await this.everyHost({ at, context })
        : [viewHost(await this.replayed({ ...subject, host }))];
    const clock = await this.clock(at);
    const views = all
      .filter(({ status }) => host !== undefined || status === 'active')
      .map((view) =>
        isOverdue(view.nextExpiry, clock) ? { ...view, overdue: true as const } : view,
      )
      .flatMap((view) => hostAsSeenBy(context.caller, view) ?? []);
    if (tenant === undefined) return views;
    if (at === undefined && onlyTenantOf(context.caller) === undefined) checkTenant(tenant, views);
    return views
      .map((view) => ({ ...view, tenants: view.tenants.filter((each) => each.tenant === tenant) }))
      .filter(({ tenants }) => tenants.length > 0);
  }

  private async refuseMissing(refusal: Refusal, subject: OfHost): Promise<never> {
    const { message } = await this.names.withSuggestion(refusal, subject, subject.context.caller);
    throw new RefusalError('ENOENT', message);
  }
}

/** A time and a revision cannot be compared without the log. */
function liesAfter(a: Moment, b: Moment): boolean {
  if ('time' in a) return 'time' in b && a.time > b.time;
  return 'revision' in b && a.revision > b.revision;
}

export function backwards(): RefusalError {
  return new RefusalError('EINVAL', 'The range ends before it starts. Swap "from" and "to".');
}

export function noSuchRevision(host: string, revision: number, last: number): RefusalError {
  return new RefusalError('EINVAL', `${host} has no revision ${revision}. Its last is ${last}.`);
}

/** An empty answer for a misspelt name would read as "it holds nothing". */
function checkTenant(wanted: string, views: readonly HostView[]): void {
  const names = new Set(views.flatMap(({ tenants }) => tenants.map(({ tenant }) => tenant)));
  if (names.has(wanted)) return;
  const place = views.length === 1 ? views[0]?.host : 'any host';
  const remedy = didYouMean(wanted, names) || ' "domainset tenant list" shows the tenants.';
  throw new RefusalError('ENOENT', `There is no tenant ${quote(wanted)} on ${place}.${remedy}`);
}
