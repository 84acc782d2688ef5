import { Inject, Injectable } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import pLimit from 'p-limit';
import {
  compareText,
  type Evidence,
  footageOf,
  framesOf,
  INCIDENT_KINDS,
  type IncidentKind,
  pictureOfTenant,
  quote,
  RefusalError,
} from '@domainset/domain';
import { DamagedStreamError, type EventStore } from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { EVERYONE } from '../../access/roles.js';
import { EVENT_STORE } from '../../environment.js';
import { damaged } from '../../queries/doubts.js';
import { backwards, Moments, type Subject } from '../../queries/moments.js';
import {
  After,
  DEFAULT_PAGE_ITEMS,
  HostFilter,
  Limit,
  type Page,
  Read,
} from '../../queries/read.js';
import { NAME, oneOf, text } from '../../shapes/rule.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional, Required } from '../../shapes/shape.js';
import {
  INCIDENT_ID_LENGTH,
  Incidents,
  listed,
  type ListedIncident,
  type StoredIncident,
} from '../incidents.js';

export type WholeIncident = ListedIncident & Evidence;

const HOSTS_AT_ONCE = 16;
const VictimFilter = (): PropertyDecorator =>
  Optional(NAME, "Only if the victim was this tenant's.");

export class IncidentsQuery extends Read<Page<ListedIncident>> {
  static readonly id = 'incidents';
  static readonly summary = 'List OOM kills and other incidents, newest first';
  static readonly route = 'GET /v1/incidents';
  static readonly roles = EVERYONE;

  @HostFilter() host?: string;
  @VictimFilter() tenant?: string;
  @Optional(oneOf(INCIDENT_KINDS), 'Only this kind.') kind?: IncidentKind;
  @Optional(WHEN, 'Only from this time on.') from?: string;
  @Optional(WHEN, 'Only up to this time.') to?: string;
  @Limit() limit?: number;
  @After() after?: string;
}

/** A tenant gets its own workloads in the footage, and not the report, which lists every process. */
export class IncidentQuery extends Read<WholeIncident> {
  static readonly id = 'incident';
  static readonly summary = "Show an incident, with the kernel's report and the minutes before it";
  static readonly route = 'GET /v1/incidents/{incident}';
  static readonly roles = EVERYONE;

  @Required(text(INCIDENT_ID_LENGTH, 1), 'The id of the incident, or enough of its start.')
  incident!: string;
  @Optional(NAME, 'Its host, which spares a search of the fleet.') host?: string;
  @VictimFilter() tenant?: string;
}

@Injectable()
export class IncidentSearch {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async find(
    { host, tenant, context }: Subject,
    isWanted: (incident: ListedIncident) => boolean,
  ): Promise<StoredIncident[]> {
    if (host !== undefined && !(await this.store.head(host)))
      await this.moments.replayed({ host, context });
    const isOwn = ({ data }: StoredIncident): boolean =>
      tenant === undefined || data.victim?.tenant === tenant;
    const search = async (name: string): Promise<StoredIncident[]> => {
      context.signal?.throwIfAborted();
      try {
        const all = await new Incidents(this.store, name).all();
        return all.filter((each) => isOwn(each) && isWanted(listed(each)));
      } catch (error) {
        if (host !== undefined || !(error instanceof DamagedStreamError)) throw error;
        context.onDoubt?.(
          damaged({ host: name, revision: error.revision, message: error.message }),
        );
        return [];
      }
    };
    const limit = pLimit(HOSTS_AT_ONCE);
    const hosts = host === undefined ? await this.fleet.names() : [host];
    return (await Promise.all(hosts.map((name) => limit(search, name)))).flat();
  }
}

@QueryHandler(IncidentsQuery)
export class IncidentsHandler implements IQueryHandler<IncidentsQuery> {
  constructor(
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: IncidentsQuery): Promise<Page<ListedIncident>> {
    const { kind, after, limit = DEFAULT_PAGE_ITEMS } = query;
    const [from = '', to] = [
      await this.moments.time(query.from),
      await this.moments.time(query.to),
    ];
    if (to !== undefined && from > to) throw backwards();
    const cursorOf = ({ time, id }: ListedIncident): string => `${time}_${id}`;
    const found = await this.search.find(
      query,
      (each) =>
        each.kind === (kind ?? each.kind) &&
        each.time >= from &&
        each.time <= (to ?? each.time) &&
        (after === undefined || cursorOf(each) < after),
    );
    const items = found.map(listed).sort((a, b) => compareText(cursorOf(b), cursorOf(a)));
    const last = items.length > limit ? items[limit - 1] : undefined;
    return {
      items: items.slice(0, limit),
      ...(last && { next: cursorOf(last) }),
    };
  }
}

@QueryHandler(IncidentQuery)
export class IncidentHandler implements IQueryHandler<IncidentQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
  ) {}

  async execute(query: IncidentQuery): Promise<WholeIncident> {
    const { incident, tenant } = query;
    const start = incident.toLowerCase();
    const found = await this.search.find(query, ({ id }) => id.startsWith(start));
    const [stored] = found;
    if (!stored) {
      throw new RefusalError(
        'ENOENT',
        `There is no incident ${quote(incident)}. "domainset incidents" lists them.`,
      );
    }
    if (found.length > 1) {
      const message = `${found.length} incidents have an id that starts with ${quote(incident)}. Give more of it, or the host.`;
      throw new RefusalError('EINVAL', message);
    }
    const evidence = await new Incidents(this.store, stored.host).evidenceOf(stored);
    if (tenant === undefined) return { ...listed(stored), ...evidence };
    const frames = Array.from(
      evidence.footage ? framesOf(evidence.footage) : [],
      ({ time, picture }) => ({
        time,
        picture: pictureOfTenant(picture, tenant),
      }),
    );
    return { ...listed(stored), footage: footageOf(frames) };
  }
}
