import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { findRequest, orThrow } from '@domainset/domain';
import {
  type AllocationView,
  viewAllocation,
  viewWaiter,
  type WaiterView,
} from '@domainset/projections';
import { At, Host, Read, Tenant } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { NAME } from '../../../shapes/rule.js';
import { Required } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';

export class AllocationQuery extends Read<AllocationView | WaiterView> {
  static readonly id = 'allocation';
  static readonly summary = 'Show a live or queued allocation';
  static readonly route = 'GET /v1/hosts/{host}/tenants/{tenant}/allocations/{allocation}';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @Tenant() tenant!: string;
  @Required(NAME, 'The name of a live or queued allocation.') allocation!: string;
  @At() at?: string;
}

@QueryHandler(AllocationQuery)
export class AllocationHandler implements IQueryHandler<AllocationQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: AllocationQuery): Promise<AllocationView | WaiterView> {
    const [{ state }, tenant] = await this.moments.tenant(query);
    const found = orThrow(findRequest(tenant, query.allocation));
    const time = await this.moments.clock(query.at);
    return 'queuedAt' in found
      ? viewWaiter(state, tenant, found, time)
      : viewAllocation(state, tenant, found, time);
  }
}
