import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  domainsetOf,
  domainsOf,
  domainsWithMemory,
  findRequest,
  formatIdList,
  type Host as HostState,
  NO_PAGES,
  orThrow,
  pagesOn,
  type PolicyHolder,
  RefusalError,
  type Tenant as TenantState,
  totalPages,
} from '@domainset/domain';
import {
  EXPORT_FORMATS,
  type ExportFormat,
  exportPartition,
  type Partition,
} from '@domainset/text';
import { At, Host, Read, Tenant } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { integer, NAME, oneOf } from '../../../shapes/rule.js';
import { Optional, Required } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';

export interface PartitionExport {
  readonly host: string;
  readonly tenant: string;
  readonly revision: number;
  readonly format: ExportFormat;
  readonly text: string;
  /** What the target cannot express, or expresses differently. */
  readonly warnings: readonly string[];
}

/** A tenant's partition and quota, written for another tool. */
export class ExportQuery extends Read<PartitionExport> {
  static readonly id = 'export';
  static readonly summary = "Write a tenant's partition for another tool";
  static readonly route = 'GET /v1/hosts/{host}/tenants/{tenant}/export';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @Tenant() tenant!: string;
  @Required(oneOf(EXPORT_FORMATS), 'The tool to write it for.') format!: ExportFormat;
  @Optional(NAME, 'Write this allocation, and not the whole partition.') allocation?: string;
  @Optional(integer(1, 4_096), "A guest's number of CPUs.") vcpus?: number;
  @At() at?: string;
}

@QueryHandler(ExportQuery)
export class ExportHandler implements IQueryHandler<ExportQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: ExportQuery): Promise<PartitionExport> {
    const { host, format, allocation, vcpus } = query;
    const [{ state, revision }, tenant] = await this.moments.tenant(query);
    const share =
      allocation === undefined
        ? { domainset: tenant.domainset, ...tenant.quota }
        : shareOf(state, tenant, allocation);
    const { text, warnings } = exportPartition(
      {
        host,
        tenant: tenant.name,
        pageSize: state.pageSize,
        hostMask: domainsWithMemory(state),
        cpus: cpusToBind(state, share.domainset.mask),
        vcpus,
        ...share,
      },
      format,
    );
    const lost = 'grant' in share ? lostOf(share, format) : ownPolicies(tenant);
    return { host, tenant: tenant.name, revision, format, text, warnings: [...warnings, ...lost] };
  }
}

type Share = Omit<Partition, 'host' | 'tenant' | 'pageSize' | 'hostMask'>;

function shareOf(host: HostState, tenant: TenantState, name: string): Share {
  const found = orThrow(findRequest(tenant, name));
  if ('queuedAt' in found) {
    throw new RefusalError('EAGAIN', `${name} is still waiting. Export it once it is granted.`);
  }
  const { placement, hugePages } = found;
  const mask = domainsOf(placement);
  const cells = mask.map((domain) => ({
    domain,
    bytes: pagesOn(placement, domain) * host.pageSize,
    cpus: cpusOf(host, [domain]),
  }));
  return {
    domainset: domainsetOf(`${mask.length > 1 ? 'interleave' : 'fixed'}:${formatIdList(mask)}`),
    // A memory limit does not count huge pages.
    limit: hugePages === undefined ? totalPages(placement) : undefined,
    domainLimits: NO_PAGES,
    reservations: NO_PAGES,
    grant: { cells, hugePages },
  };
}

function lostOf({ grant }: Share, format: ExportFormat): string[] {
  if (!grant || format === 'libvirt' || format === 'proxmox') return [];
  const isUneven = new Set(grant.cells.map(({ bytes }) => bytes)).size > 1;
  return [
    ...(isUneven ? [`The grant is uneven, and ${format} can only spread memory evenly.`] : []),
    ...(grant.hugePages ? ['The program must ask for huge pages itself.'] : []),
  ];
}

/** Without duplicates, since an HBM domain lists the CPUs of the domain beside it. */
function cpusOf({ domains }: HostState, mask: readonly number[]): number[] {
  return [...new Set(mask.flatMap((id) => domains.get(id)?.cpus ?? []))].sort((a, b) => a - b);
}

function cpusToBind(host: HostState, mask: readonly number[]): number[] | undefined {
  const [own, all] = [cpusOf(host, mask), cpusOf(host, [...host.domains.keys()])];
  return own.length > 0 && own.length < all.length ? own : undefined;
}

function ownPolicies({ domainset, threads, objects }: TenantState): string[] {
  const differs = (holder: PolicyHolder): boolean => (holder.domainset ?? domainset) !== domainset;
  return threads.some(differs) || objects.some(differs)
    ? ["Some threads or objects have domainsets of their own. Only the tenant's is written."]
    : [];
}
