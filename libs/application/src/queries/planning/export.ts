import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  domainsWithMemory,
  type PolicyHolder,
  type Tenant as TenantState,
} from '@domainset/domain';
import { EXPORT_FORMATS, type ExportFormat, exportPartition } from '@domainset/text';
import { EVERYONE } from '../../access/roles.js';
import { oneOf } from '../../shapes/rule.js';
import { Required } from '../../shapes/shape.js';
import { Moments } from '../moments.js';
import { At, Host, Read, Tenant } from '../read.js';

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
  @At() at?: string;
}

@QueryHandler(ExportQuery)
export class ExportHandler implements IQueryHandler<ExportQuery> {
  constructor(@Inject(Moments) private readonly moments: Moments) {}

  async execute(query: ExportQuery): Promise<PartitionExport> {
    const { host, format } = query;
    const [{ state, revision }, tenant] = await this.moments.tenant(query);
    const { text, warnings } = exportPartition(
      {
        host,
        tenant: tenant.name,
        pageSize: state.pageSize,
        domainset: tenant.domainset,
        hostMask: domainsWithMemory(state),
        ...tenant.quota,
      },
      format,
    );
    const all = [...warnings, ...ownPolicies(tenant)];
    return { host, tenant: tenant.name, revision, format, text, warnings: all };
  }
}

function ownPolicies({ domainset, threads, objects }: TenantState): string[] {
  const differs = (holder: PolicyHolder): boolean => (holder.domainset ?? domainset) !== domainset;
  return threads.some(differs) || objects.some(differs)
    ? ["Some threads or objects have domainsets of their own. Only the tenant's is written."]
    : [];
}
