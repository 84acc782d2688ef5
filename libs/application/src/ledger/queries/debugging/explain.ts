import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type Explanation, explanationOf } from '@domainset/analysis';
import { RefusalError } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import type { AllocationName, ReplayedHost } from '@domainset/projections';
import { EventReader } from '../../../access/event-reader.js';
import { onlyTenantOf } from '../../../common/caller.js';
import { EVENT_STORE } from '../../../common/environment.js';
import { At, Host, Read } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { integer, NAME } from '../../../shapes/rule.js';
import { REVISION } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';
import { AllocationLogs } from './allocation-logs.js';

/** Why a request was placed, queued or denied as it was. Name it, or give one of its revisions. */
export class ExplainQuery extends Read<Explanation> {
  static readonly id = 'explain';
  static readonly summary = 'Explain why an allocation went where it did, or was denied';
  static readonly route = 'GET /v1/hosts/{host}/explain';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @Optional(NAME, 'The name of the tenant.') tenant?: string;
  @Optional(NAME, 'The name of an allocation, live or not.') allocation?: string;
  @Optional(REVISION, 'An event about an allocation, in place of its name.') revision?: number;
  @At() at?: string;
  @Optional(integer(0), "One page to locate, from the allocation's start.") page?: number;
}

@QueryHandler(ExplainQuery)
export class ExplainHandler implements IQueryHandler<ExplainQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(AllocationLogs) private readonly allocationLogs: AllocationLogs,
  ) {}

  async execute(query: ExplainQuery): Promise<Explanation> {
    const { context, page } = query;
    const allocationLog = await this.allocationLogs.open(...(await this.subjectOf(query)), context);
    const { allocation, pages } = allocationLog.opening.data;
    if (page !== undefined && page >= pages) {
      const message = `${allocation} has no page ${page}. Give one from 0 to ${pages - 1}.`;
      throw new RefusalError('EINVAL', message);
    }
    const reader = new EventReader(this.store, context.caller);
    const clock = query.revision === undefined ? await this.moments.clock(query.at) : undefined;
    const { time } = allocationLog.now;
    return explanationOf(
      { ...allocationLog, time: clock && clock > time ? clock : time },
      reader,
      page,
    );
  }

  private async subjectOf(query: ExplainQuery): Promise<[AllocationName, ReplayedHost]> {
    const { context, host, allocation, revision, at } = query;
    const tenant = onlyTenantOf(context.caller) ?? query.tenant;
    if (revision !== undefined) {
      if (at !== undefined) throw new RefusalError('EINVAL', 'Give "revision" or "at", not both.');
      const replayed = await this.moments.afterEvent({ context, host }, { revision });
      return [await this.allocationLogs.nameAt(replayed, { tenant, allocation }), replayed];
    }
    if (tenant === undefined || allocation === undefined) {
      const message =
        'Name a tenant and its allocation, or give the revision of an event about it.';
      throw new RefusalError('EINVAL', message);
    }
    return [{ host, tenant, allocation }, await this.moments.replayed(query)];
  }
}
