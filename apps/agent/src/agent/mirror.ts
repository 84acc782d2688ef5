import { type Granted, type OwnerOf, ownersBy } from '@domainset/analysis';
import type { HostView, Service } from '@domainset/application';
import { missingHost, ownerOfWorkload, type Ownership, RefusalError } from '@domainset/domain';

/** What the ledger says of this host. */
export interface Books extends Granted {
  readonly view: HostView;
  readonly ownerOf: OwnerOf;
  readonly ruleFor: (workload: string) => Ownership | undefined;
}

/** The agent's copy of its host's ledger. */
export class Mirror {
  /** It stays while the ledger is away. */
  latest?: Books;

  constructor(
    private readonly service: Service,
    private readonly host: string,
  ) {}

  async refresh(): Promise<Books> {
    const { host, service } = this;
    const view = await service.ask('host', { host });
    if (view.status !== 'active') {
      const { code, message } = missingHost({ name: host, status: view.status });
      throw new RefusalError(code, message);
    }
    if (view.revision === this.latest?.view.revision) return this.latest;
    const { pageSize, tenants } = view;
    const { grants } = tenants.some(({ pages }) => pages > 0)
      ? await service.ask('workloadGrants', { host, at: `${view.revision}` })
      : { grants: [] };
    const rules = tenants.map(({ tenant, workloads = [] }) => [tenant, workloads] as const);
    return (this.latest = {
      view,
      pageSize,
      tenants,
      grants,
      ownerOf: ownersBy(tenants, grants),
      ruleFor: (workload) => ownerOfWorkload(rules, workload),
    });
  }
}
