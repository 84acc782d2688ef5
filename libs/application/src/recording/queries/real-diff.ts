import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type Shift, shiftsBetween } from '@domainset/analysis';
import type { Gap } from '@domainset/domain';
import { Host, Read, TenantFilter } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { To } from '../../ledger/queries/history/periods.js';
import { WHEN } from '../../shapes/rules.js';
import { Required } from '../../shapes/shape.js';
import { Recordings } from './recordings.js';

export interface RealDiff {
  readonly host: string;
  readonly from: string;
  readonly to: string;
  /** The gaps that `from` or `to` lies in. The last picture before the gap is used instead. */
  readonly gaps: readonly Gap[];
  readonly shifts: readonly Shift[];
}

export class RealDiffQuery extends Read<RealDiff> {
  static readonly id = 'realDiff';
  static readonly summary = 'List the workloads whose real use differs between two moments';
  static readonly route = 'GET /v1/hosts/{host}/real-diff';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @Required(WHEN, 'The earlier time or revision.') from!: string;
  @To() to?: string;
}

@QueryHandler(RealDiffQuery)
export class RealDiffHandler implements IQueryHandler<RealDiffQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: RealDiffQuery): Promise<RealDiff> {
    const { reader, from, to } = await this.recordings.period(query);
    const before = await this.recordings.pictureAt(query, reader, from);
    const after = await this.recordings.pictureAt(query, reader, to);
    const gaps = [before.gap, after.gap].filter((gap) => gap !== undefined);
    return {
      host: query.host,
      from,
      to,
      gaps,
      shifts: shiftsBetween(before.picture, after.picture),
    };
  }
}
