import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  occupancyOf,
  type OccupancyRow,
  type TenantView,
  viewTenant,
} from '@domainset/projections';
import { Moments } from '../moments.js';
import { AcrossTenants, At, Host, Read, Tenant } from '../read.js';

export class TenantsQuery extends AcrossTenants<TenantView[]> {}

@QueryHandler(TenantsQuery)
export class TenantsHandler implements IQueryHandler<TenantsQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: TenantsQuery): Promise<TenantView[]> {
    return (await this.moments.views(query)).flatMap(({ tenants }) => tenants);
  }
}

export class OccupancyQuery extends AcrossTenants<OccupancyRow[]> {}

@QueryHandler(OccupancyQuery)
export class OccupancyHandler implements IQueryHandler<OccupancyQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: OccupancyQuery): Promise<OccupancyRow[]> {
    return (await this.moments.views(query)).flatMap(({ tenants }) => tenants.flatMap(occupancyOf));
  }
}

export class TenantQuery extends Read<TenantView> {
  @Host() host!: string;
  @Tenant() tenant!: string;
  @At() at?: string;
}

@QueryHandler(TenantQuery)
export class TenantHandler implements IQueryHandler<TenantQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: TenantQuery): Promise<TenantView> {
    const [{ state }, tenant] = await this.moments.tenant(query);
    return viewTenant(state, tenant);
  }
}
