import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { domainsetOf, formatSysctl, RefusalError } from '@domainset/domain';
import { Fleet, type HostFault, type HostView } from '@domainset/projections';
import { AcrossTenants, At, Host, Read } from '../../../common/read.js';
import { ALL_BUT_TENANTS, EVERYONE } from '../../../common/roles.js';
import { Moments } from '../moments.js';
import { Visibility } from '../visibility.js';

/** With `tenant`, only the hosts that admit it, and only its part of each. */
export class HostsQuery extends AcrossTenants<HostView[]> {
  static readonly id = 'hosts';
  static readonly summary = 'List hosts';
  static readonly route = 'GET /v1/hosts';
  static readonly roles = EVERYONE;
}

@QueryHandler(HostsQuery)
export class HostsHandler implements IQueryHandler<HostsQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  execute(query: HostsQuery): Promise<HostView[]> {
    return this.moments.views(query);
  }
}

export class HostQuery extends Read<HostView> {
  static readonly id = 'host';
  static readonly summary = 'Show a host';
  static readonly route = 'GET /v1/hosts/{host}';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @At() at?: string;
}

@QueryHandler(HostQuery)
export class HostHandler implements IQueryHandler<HostQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: HostQuery): Promise<HostView> {
    const [view] = await this.moments.views(query);
    if (view && view.revision >= 0) return view;
    const message = `There was nothing to see on ${query.host} at that moment. Try a later one.`;
    throw new RefusalError('ENOENT', message);
  }
}

export interface DomainsetView {
  readonly domainset: string;
  readonly sysctl: string;
}

/** Every domainset that a host has seen. */
export class DomainsetsQuery extends Read<DomainsetView[]> {
  static readonly id = 'domainsets';
  static readonly summary = 'List the domainsets that a host has seen';
  static readonly route = 'GET /v1/hosts/{host}/domainsets';
  /** The list includes the partitions of all the host's tenants. */
  static readonly roles = ALL_BUT_TENANTS;

  @Host() host!: string;
  @At() at?: string;
}

@QueryHandler(DomainsetsQuery)
export class DomainsetsHandler implements IQueryHandler<DomainsetsQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: DomainsetsQuery): Promise<DomainsetView[]> {
    const { state } = await this.moments.replayed(query);
    return [...state.domainsets]
      .sort()
      .map((domainset) => ({ domainset, sysctl: formatSysctl(domainsetOf(domainset)) }));
  }
}

/** The hosts that answers about the fleet leave out, because their logs are damaged. */
export class FaultsQuery extends Read<HostFault[]> {
  static readonly id = 'faults';
  static readonly summary = 'List hosts whose logs are damaged';
  static readonly route = 'GET /v1/faults';
  static readonly roles = EVERYONE;
}

@QueryHandler(FaultsQuery)
export class FaultsHandler implements IQueryHandler<FaultsQuery> {
  constructor(
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Visibility) private readonly visibility: Visibility,
  ) {}

  async execute({ context: { caller } }: FaultsQuery): Promise<HostFault[]> {
    const faults = await this.fleet.faults();
    const known = await Promise.all(
      faults.map(({ host }) => this.visibility.mayKnow(caller, host)),
    );
    return faults.filter((_, index) => known[index]);
  }
}
