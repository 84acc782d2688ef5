import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { fleetChart, type History, hostChart } from '@domainset/analysis';
import { RefusalError } from '@domainset/domain';
import { onlyTenantOf } from '../../../common/caller.js';
import { CHART, HostFilter, Read, TenantFilter } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { integer, oneOf } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { From, Periods, To } from './periods.js';

/** Occupancy over time, of a host or of one tenant across hosts. */
export class HistoryQuery extends Read<History> {
  static readonly id = 'history';
  static readonly summary = 'Chart occupancy over a period';
  static readonly route = 'GET /v1/history';
  static readonly roles = EVERYONE;

  @HostFilter() host?: string;
  @TenantFilter() tenant?: string;
  @From() from?: string;
  @To() to?: string;
  @Optional(integer(1, CHART.mostBuckets), `The most buckets; ${CHART.buckets} by default.`)
  buckets?: number;
  @Optional(oneOf(['time', 'revision']), 'Buckets of equal time (the default), or of equal events.')
  by?: 'time' | 'revision';
  @Optional(
    integer(1, CHART.mostTop),
    `The most tenants or hosts to chart; ${CHART.top} by default.`,
  )
  top?: number;
  @Optional(
    integer(1, CHART.mostTop),
    "For one host, also so many of the tenants' parts of domains.",
  )
  holdings?: number;
}

@QueryHandler(HistoryQuery)
export class HistoryHandler implements IQueryHandler<HistoryQuery> {
  constructor(@Inject(Periods) private readonly periods: Periods) {}

  async execute(query: HistoryQuery): Promise<History> {
    const {
      host,
      context,
      from,
      to,
      by = 'time',
      buckets = CHART.buckets,
      top = CHART.top,
    } = query;
    const tenant = onlyTenantOf(context.caller) ?? query.tenant;
    if (host === undefined) {
      if (tenant === undefined || by === 'revision') throw needsHost(by);
      return this.periods.readInSlices(query, (period) =>
        fleetChart(period, { tenant, buckets, top }),
      );
    }
    return this.periods.read(
      { context, host, tenant: query.tenant, from, to, byRevision: by === 'revision' },
      (period) => hostChart(period, { tenant, buckets, top, by, holdings: query.holdings }),
    );
  }
}

function needsHost(by: HistoryQuery['by']): RefusalError {
  const message =
    by === 'revision'
      ? 'Each host has its own revisions. Name a host, or use buckets of equal time.'
      : 'History is of one host, or of one tenant across hosts. Name a host or a tenant.';
  return new RefusalError('EINVAL', message);
}
