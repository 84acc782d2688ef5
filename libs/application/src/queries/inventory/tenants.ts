import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  occupancyOf,
  type OccupancyRow,
  type TenantView,
  viewTenant,
} from '@domainset/projections';
import { AcrossTenants, At, Host, Read, Tenant } from '../read.js';
import { Timeline } from '../timeline.js';

export class TenantsQuery extends AcrossTenants<TenantView[]> {}

@QueryHandler(TenantsQuery)
export class TenantsHandler implements IQueryHandler<TenantsQuery> {
  constructor(@Inject(Timeline) private readonly timeline: Timeline) {}

  async execute(query: TenantsQuery): Promise<TenantView[]> {
    return (await this.timeline.views(query)).flatMap(({ tenants }) => tenants);
  }
}

export class OccupancyQuery extends AcrossTenants<OccupancyRow[]> {}

@QueryHandler(OccupancyQuery)
export class OccupancyHandler implements IQueryHandler<OccupancyQuery> {
  constructor(@Inject(Timeline) private readonly timeline: Timeline) {}

  async execute(query: OccupancyQuery): Promise<OccupancyRow[]> {
    return (await this.timeline.views(query)).flatMap(({ tenants }) =>
      tenants.flatMap(occupancyOf),
    );
  }
}

export class TenantQuery extends Read<TenantView> {
  @Host() host!: string;
  @Tenant() tenant!: string;
  @At() at?: string;
}

@QueryHandler(TenantQuery)
export class TenantHandler implements IQueryHandler<TenantQuery> {
  constructor(@Inject(Timeline) private readonly timeline: Timeline) {}

  async execute(query: TenantQuery): Promise<TenantView> {
    const [{ state }, tenant] = await this.timeline.tenant(query);
    return viewTenant(state, tenant);
  }
}
