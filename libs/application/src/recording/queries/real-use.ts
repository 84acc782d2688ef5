import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { CHART } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { integer, oneOf } from '../../shapes/rule.js';
import { Optional } from '../../shapes/shape.js';
import { OverRecording, type RealUse, Recordings } from './recordings.js';

export type { RealUse };

export class RealUseQuery extends OverRecording<RealUse> {
  static readonly id = 'realUse';
  static readonly summary = "Chart a host's real use over a period, from its recording";
  static readonly route = 'GET /v1/hosts/{host}/real-use';
  static readonly roles = EVERYONE;

  @Optional(integer(1, CHART.mostBuckets), `How many buckets; ${CHART.buckets} by default.`)
  buckets?: number;
  @Optional(oneOf(['workload', 'tenant']), 'What the holders are; workloads by default.')
  by?: 'workload' | 'tenant';
  @Optional(
    integer(1, CHART.mostTop),
    `The most holders to list on a domain; ${CHART.top} by default.`,
  )
  top?: number;
}

@QueryHandler(RealUseQuery)
export class RealUseHandler implements IQueryHandler<RealUseQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  execute(query: RealUseQuery): Promise<RealUse> {
    const { by = 'workload', buckets = CHART.buckets, top = CHART.top } = query;
    return this.recordings.use(query, { by, buckets, top });
  }
}
