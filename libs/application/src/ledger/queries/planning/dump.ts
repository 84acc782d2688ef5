import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { declareHost } from '@domainset/analysis';
import { RefusalError } from '@domainset/domain';
import type { DeclaredFleet } from '@domainset/text';
import { At, HostFilter, Read } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { Moments } from '../moments.js';

/** The hosts, partitions and quotas of the fleet, in the form that `plan` takes. */
export class DumpQuery extends Read<DeclaredFleet> {
  static readonly id = 'dump';
  static readonly summary = 'Describe the fleet as a declaration';
  static readonly route = 'GET /v1/dump';
  static readonly roles = OPERATORS;

  @HostFilter() host?: string;
  @At() at?: string;
}

@QueryHandler(DumpQuery)
export class DumpHandler implements IQueryHandler<DumpQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: DumpQuery): Promise<DeclaredFleet> {
    const views = await this.moments.views(query);
    const absent = views.find(({ status }) => status !== 'active');
    if (absent) {
      const message = `${absent.host} is ${absent.status} at that moment, so it has no partitions.`;
      throw new RefusalError('ENOENT', `${message} Dump it as of another.`);
    }
    // Damage after the moment does not affect the dump, so it raises no doubt.
    const context = { ...query.context, onDoubt: undefined };
    const today = query.at === undefined ? views : await this.moments.everyHost({ context });
    const byName = new Map(today.map((view) => [view.host, view]));
    const hosts = views.map(
      (view) => [view.host, declareHost(view, byName.get(view.host))] as const,
    );
    return { hosts: Object.fromEntries(hosts) };
  }
}
