import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { footageOf, framesOf, type IncidentKind, pictureOfTenant } from '@domainset/domain';
import {
  After,
  DEFAULT_PAGE_ITEMS,
  HostFilter,
  Limit,
  type Page,
  Read,
} from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { backwards, Moments } from '../../ledger/queries/moments.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { cursorOf } from '../incident-index.js';
import { listed, type ListedIncident } from '../incidents.js';
import {
  AboutIncident,
  IncidentSearch,
  KindFilter,
  VictimFilter,
  type WholeIncident,
} from './incident-search.js';

export type { WholeIncident };

export class IncidentsQuery extends Read<Page<ListedIncident>> {
  static readonly id = 'incidents';
  static readonly summary = 'List OOM kills and other incidents, newest first';
  static readonly route = 'GET /v1/incidents';
  static readonly roles = EVERYONE;

  @HostFilter() host?: string;
  @VictimFilter() tenant?: string;
  @KindFilter() kind?: IncidentKind;
  @Optional(WHEN, 'Only from this time on.') from?: string;
  @Optional(WHEN, 'Only up to this time.') to?: string;
  @Limit() limit?: number;
  @After() after?: string;
}

/** A tenant gets its own workloads in the footage, and not the report, which lists every process. */
export class IncidentQuery extends AboutIncident<WholeIncident> {
  static readonly id = 'incident';
  static readonly summary = "Show an incident, with the kernel's report and the minutes before it";
  static readonly route = 'GET /v1/incidents/{incident}';
  static readonly roles = EVERYONE;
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
    const found = await this.search.find(
      query,
      { kind, from, to, after, withoutEchoes: true },
      limit + 1,
    );
    const last = found.length > limit ? found[limit - 1] : undefined;
    return {
      items: found.slice(0, limit).map(listed),
      ...(last && { next: cursorOf(last) }),
    };
  }
}

@QueryHandler(IncidentQuery)
export class IncidentHandler implements IQueryHandler<IncidentQuery> {
  constructor(@Inject(IncidentSearch) private readonly search: IncidentSearch) {}

  async execute(query: IncidentQuery): Promise<WholeIncident> {
    const { tenant } = query;
    const whole = await this.search.one(query);
    if (tenant === undefined) return whole;
    const { report, footage, ...facts } = whole;
    const frames = Array.from(footage ? framesOf(footage) : [], ({ time, picture }) => ({
      time,
      picture: pictureOfTenant(picture, tenant),
    }));
    return { ...facts, footage: footageOf(frames) };
  }
}
