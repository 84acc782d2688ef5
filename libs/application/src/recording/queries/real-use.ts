import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type DomainUse, UseTally } from '@domainset/analysis';
import type { Gap } from '@domainset/domain';
import { EVERYONE } from '../../access/roles.js';
import { Host, Read, TenantFilter } from '../../queries/read.js';
import { integer, oneOf } from '../../shapes/rule.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { play } from '../play.js';
import { Recordings } from './recordings.js';

export interface RealUse {
  readonly host: string;
  /** The buckets divide this period evenly. */
  readonly from: string;
  readonly to: string;
  /** The share of each bucket that the recording covers, from 0 to 1. */
  readonly recorded: readonly number[];
  /** The first 1,000 that reach into the period. `recorded` counts them all. */
  readonly gaps: readonly Gap[];
  readonly domains: readonly DomainUse[];
}

const DEFAULT_BUCKETS = 120;
const MOST_BUCKETS = 1_000;
const DEFAULT_TOP = 20;
const MOST_TOP = 200;

export class RealUseQuery extends Read<RealUse> {
  static readonly id = 'realUse';
  static readonly summary = "Chart a host's real use over a period, from its recording";
  static readonly route = 'GET /v1/hosts/{host}/real-use';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @Optional(WHEN, "The period's start. The default is that of the recording.") from?: string;
  @Optional(WHEN, "The period's end. The default is now.") to?: string;
  @Optional(integer(1, MOST_BUCKETS), `How many buckets; ${DEFAULT_BUCKETS} by default.`)
  buckets?: number;
  @Optional(oneOf(['workload', 'tenant']), 'What the holders are; workloads by default.')
  by?: 'workload' | 'tenant';
  @Optional(
    integer(1, MOST_TOP),
    `The most holders to list on a domain; ${DEFAULT_TOP} by default.`,
  )
  top?: number;
}

@QueryHandler(RealUseQuery)
export class RealUseHandler implements IQueryHandler<RealUseQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: RealUseQuery): Promise<RealUse> {
    const { host, tenant, by = 'workload', buckets = DEFAULT_BUCKETS, top = DEFAULT_TOP } = query;
    const { reel, from, to, signal } = await this.recordings.period(query);
    const period = { from: Date.parse(from), to: Math.max(Date.parse(to), Date.parse(from) + 1) };
    const tally = new UseTally({ ...period, buckets, by, tenant });
    const gaps = await play(reel, { from, to, signal }, tally);
    return { host, from, to, gaps, ...tally.result(top) };
  }
}
