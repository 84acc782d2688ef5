import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { bytesHeldBy } from '@domainset/domain';
import { AcrossTenants, DEFAULT_PAGE_ITEMS, Limit } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { WORKLOAD } from '../../shapes/rules.js';
import { Required } from '../../shapes/shape.js';
import { Recordings } from './recordings.js';

export interface FoundWorkload {
  readonly host: string;
  readonly workload: string;
  readonly tenant?: string;
  /** In bytes, huge pages included. */
  readonly held: number;
}

export class WorkloadsQuery extends AcrossTenants<FoundWorkload[]> {
  static readonly id = 'workloads';
  static readonly summary = "Find workloads by name in the hosts' recordings, largest first";
  static readonly route = 'GET /v1/workloads';
  static readonly roles = EVERYONE;

  @Required(WORKLOAD, 'Any part of the name, in any letter case.') name!: string;
  @Limit() limit?: number;
}

@QueryHandler(WorkloadsQuery)
export class WorkloadsHandler implements IQueryHandler<WorkloadsQuery> {
  constructor(@Inject(Recordings) private readonly recordings: Recordings) {}

  async execute(query: WorkloadsQuery): Promise<FoundWorkload[]> {
    const { name, limit = DEFAULT_PAGE_ITEMS } = query;
    const largest = (all: FoundWorkload[]): FoundWorkload[] =>
      all.sort((a, b) => b.held - a.held).slice(0, limit);
    const byHost = await this.recordings.acrossFleet(query, async (of, reader) => {
      const { picture } = await this.recordings.moment(of, reader);
      const found = (picture?.workloads ?? [])
        .filter(({ tenant }) => query.tenant === undefined || tenant === query.tenant)
        .filter(({ workload }) => workload.toLowerCase().includes(name.toLowerCase()))
        .map((each) => {
          const { workload, tenant } = each;
          return { host: of.host, workload, tenant, held: bytesHeldBy(each) };
        });
      return largest(found);
    });
    return largest(byHost.flat());
  }
}
