import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { type HostPlan, planHost, planRetirement } from '@domainset/analysis';
import {
  didYouMean,
  FALLBACKS,
  GUARDS,
  LIMITS,
  MODES,
  quote,
  RefusalError,
} from '@domainset/domain';
import { HostStates } from '@domainset/projections';
import {
  type DeclaredFleet,
  type DeclaredHost,
  type DeclaredTenant,
  type DomainsSource,
  MOST_DECLARED_HOSTS,
} from '@domainset/text';
import { HostFilter, Read } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import {
  FLAG,
  integer,
  listOf,
  mapOf,
  NAME,
  oneOf,
  orNull,
  PORTION,
} from '../../../shapes/rule.js';
import { AMOUNTS_BY_POOL, DOMAINSET, MOST_DOMAINS } from '../../../shapes/rules.js';
import { nested, Optional, Required } from '../../../shapes/shape.js';
import { DomainSpec, WorkloadRule } from '../../commands/command-shapes.js';
import { Moments } from '../moments.js';

export interface Plan {
  /** In order of name. */
  readonly hosts: readonly HostPlan[];
  /** Active and not declared, which `pruneHosts` would retire. */
  readonly unmanagedHosts: readonly string[];
}

class TenantShape implements DeclaredTenant {
  @Optional(DOMAINSET, 'Its partition; first-touch:all by default.') domainset?: string;
  @Optional(PORTION, 'The most that it may hold on the host.') limit?: string;
  @Optional(AMOUNTS_BY_POOL, 'The most that it may hold in each pool.')
  domainLimits?: DeclaredTenant['domainLimits'];
  @Optional(AMOUNTS_BY_POOL, 'What is kept for it in each pool.')
  reservations?: DeclaredTenant['reservations'];
  @Optional(listOf(nested(WorkloadRule), 0, LIMITS.rulesPerHost), 'Which workloads are its own.')
  workloads?: WorkloadRule[];
}

class SourceShape implements DomainsSource {
  @Optional(FLAG, "It shows every pool. Otherwise the host's other pools are kept.")
  hasAllPools?: boolean;
  @Optional(oneOf(FALLBACKS), 'For a host that is new.') fallback?: DomainsSource['fallback'];
}

class HostShape implements DeclaredHost {
  @Optional(integer(LIMITS.smallestPageSize, LIMITS.largestPageSize), 'In bytes.')
  pageSize?: number;
  @Optional(listOf(nested(DomainSpec), 1, MOST_DOMAINS), 'Every domain; needed for a new host.')
  domains?: DomainSpec[];
  @Optional(nested(SourceShape), 'If the domains are from the topology query: what else it gave.')
  source?: SourceShape;
  @Optional(oneOf(FALLBACKS), 'Where pages spill.') fallback?: DeclaredHost['fallback'];
  @Optional(orNull(integer(0, LIMITS.seconds)), 'In seconds. Null for none.') patience?:
    number | null;
  @Optional(oneOf(MODES), 'What its agent enforces.') mode?: DeclaredHost['mode'];
  @Optional(oneOf(GUARDS), 'What its guard may do.') guard?: DeclaredHost['guard'];
  @Optional(mapOf(NAME, nested(TenantShape), LIMITS.tenantsPerHost), 'Its tenants, by name.')
  tenants?: DeclaredHost['tenants'];
}

/** What would bring the fleet to a declaration. It writes nothing. */
export class PlanQuery extends Read<Plan> {
  static readonly id = 'plan';
  static readonly summary = 'Work out the commands that lead to a declared fleet';
  static readonly route = 'POST /v1/plan';
  static readonly roles = OPERATORS;

  @Required(mapOf(NAME, nested(HostShape), MOST_DECLARED_HOSTS), 'The declared hosts, by name.')
  hosts!: DeclaredFleet['hosts'];
  @Optional(FLAG, 'Remove the tenants that a declared host does not list.') prune?: boolean;
  @Optional(FLAG, 'Retire the hosts that are not declared.') pruneHosts?: boolean;
  @HostFilter() host?: string;
}

@QueryHandler(PlanQuery)
export class PlanHandler implements IQueryHandler<PlanQuery> {
  constructor(
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: PlanQuery): Promise<Plan> {
    const { prune = false, pruneHosts = false, host: only, context } = query;
    const declared = new Map(Object.entries(query.hosts));
    checkScope(query, declared);
    const undeclared = (await this.activeHosts(query)).filter((name) => !declared.has(name));
    const names =
      only === undefined ? [...declared.keys(), ...(pruneHosts ? undeclared : [])] : [only];

    const hosts: HostPlan[] = [];
    for (const name of names.sort()) {
      context.signal?.throwIfAborted();
      const { state } = await this.states.latest(name);
      const wanted = declared.get(name);
      hosts.push(wanted ? planHost(state, wanted, prune) : planRetirement(state));
    }
    return { hosts, unmanagedHosts: pruneHosts ? [] : undeclared };
  }

  private async activeHosts({ host, context }: PlanQuery): Promise<string[]> {
    const views = host === undefined ? await this.moments.everyHost({ context }) : [];
    return views.filter(({ status }) => status === 'active').map((view) => view.host);
  }
}

function checkScope({ host, pruneHosts }: PlanQuery, declared: ReadonlyMap<string, unknown>): void {
  if (pruneHosts && declared.size === 0) {
    throw new RefusalError(
      'EINVAL',
      'No host is declared, so pruning hosts would retire the whole fleet. If that is meant, ' +
        'use "domainset host retire".',
    );
  }
  if (host === undefined || pruneHosts || declared.has(host)) return;
  const remedy = didYouMean(host, declared.keys()) || ' Declare it, or name a host that is.';
  throw new RefusalError('ENOENT', `The host ${quote(host)} is not declared.${remedy}`);
}
