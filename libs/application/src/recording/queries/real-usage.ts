import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { Gap } from '@domainset/domain';
import { EVERYONE } from '../../common/roles.js';
import { OverRecording, Recordings } from './recordings.js';

export interface RealUsageRow {
  /** Absent for what is nobody's, and `(others)` for all but a domain's 200 largest tenants. */
  readonly tenant?: string;
  readonly domain: number;
  readonly gibHours: number;
  readonly peakBytes: number;
}

export interface RealUsage {
  readonly host: string;
  readonly from: string;
  readonly to: string;
  /** The share of the period that the recording covers, from 0 to 1. Only that is totalled. */
  readonly recorded: number;
  /** The first 1,000 that reach into the period. */
  readonly gaps: readonly Gap[];
  readonly items: readonly RealUsageRow[];
}

const GIB_HOUR = 2 ** 30 * 3_600;
const MOST_TENANTS = 200;

export class RealUsageQuery extends OverRecording<RealUsage> {
  static readonly id = 'realUsage';
  static readonly summary = 'Total the GiB-hours and the peak of what each tenant really held';
  static readonly route = 'GET /v1/hosts/{host}/real-usage';
  static readonly roles = EVERYONE;
}

@QueryHandler(RealUsageQuery)
export class RealUsageHandler implements IQueryHandler<RealUsageQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: RealUsageQuery): Promise<RealUsage> {
    const options = { by: 'tenant', buckets: 1, top: MOST_TENANTS } as const;
    const { host, from, to, gaps, recorded, domains } = await this.recordings.use(query, options);
    const items = domains.flatMap(({ id, holders, others }) =>
      [...holders, ...(others ? [{ ...others, tenant: '(others)' }] : [])].map((each) => ({
        tenant: each.tenant,
        domain: id,
        gibHours: each.byteSeconds / GIB_HOUR,
        peakBytes: each.peak[0] ?? 0,
      })),
    );
    return { host, from, to, recorded: recorded[0] ?? 0, gaps, items };
  }
}
