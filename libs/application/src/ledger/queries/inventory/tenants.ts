import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type OccupancyRow, type TenantView, viewTenant } from '@domainset/projections';
import { AcrossTenants, At, Host, Read, Tenant } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { Moments } from '../moments.js';

export class TenantsQuery extends AcrossTenants<TenantView[]> {
  static readonly id = 'tenants';
  static readonly summary = 'List tenants, host by host';
  static readonly route = 'GET /v1/tenants';
  static readonly roles = EVERYONE;
}

@QueryHandler(TenantsQuery)
export class TenantsHandler implements IQueryHandler<TenantsQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: TenantsQuery): Promise<TenantView[]> {
    return (await this.moments.views(query)).flatMap(({ tenants }) => tenants);
  }
}

export class OccupancyQuery extends AcrossTenants<OccupancyRow[]> {
  static readonly id = 'occupancy';
  static readonly summary = 'List who holds how much on each domain';
  static readonly route = 'GET /v1/occupancy';
  static readonly roles = EVERYONE;
}

@QueryHandler(OccupancyQuery)
export class OccupancyHandler implements IQueryHandler<OccupancyQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  execute(query: OccupancyQuery): Promise<OccupancyRow[]> {
    return this.moments.occupancy(query);
  }
}

export class TenantQuery extends Read<TenantView> {
  static readonly id = 'tenant';
  static readonly summary = 'Show a tenant on a host';
  static readonly route = 'GET /v1/hosts/{host}/tenants/{tenant}';
  static readonly roles = EVERYONE;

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
