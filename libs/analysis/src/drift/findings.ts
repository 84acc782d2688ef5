import {
  domainsOf,
  formatPages,
  nameDomains,
  type PageCounts,
  quote,
  totalPages,
} from '@domainset/domain';
import type { Discrepancy } from './discrepancies.js';

/** A tenant's real use beside the ledger. Sizes count pages. */
export interface TenantDrift {
  readonly tenant: string;
  /** Absent if the host does not admit the tenant. */
  readonly domainset?: string;
  readonly granted: PageCounts;
  readonly observed: PageCounts;
}

export interface DriftFinding {
  readonly kind: Discrepancy['kind'] | 'unmatched' | 'silent';
  /** Absent for `silent`, which is about the host. */
  readonly tenant?: string;
  /** The excess. Absent for `unmatched` and `silent`, where it is not known. */
  readonly pages?: number;
  /** Where the excess lies, for `outside-mask` and `wrong-domain`. */
  readonly domains?: PageCounts;
  readonly message: string;
}

export interface HostDrift {
  readonly host: string;
  readonly revision: number;
  readonly pageSize: number;
  /** `unobserved`: no agent has ever reported. `silent` outranks `drifted`. */
  readonly status: 'clean' | 'drifted' | 'silent' | 'unobserved';
  /** The time of the last report, and the time by which it promised the next. */
  readonly observedAt?: string;
  readonly dueAt?: string;
  /** Those that the last report covers, by name. */
  readonly tenants: readonly TenantDrift[];
  readonly findings: readonly DriftFinding[];
}

export function findingOf(use: TenantDrift, found: Discrepancy, pageSize: number): DriftFinding {
  return { tenant: use.tenant, ...found, message: describe(use, found, pageSize) };
}

export function silence(host: string, dueAt?: string): DriftFinding {
  const fact =
    dueAt === undefined
      ? `No agent has ever reported from ${host}.`
      : `The agent on ${host} promised a report by ${dueAt}, and none came.`;
  return { kind: 'silent', message: `${fact} Check that it runs and can reach the service.` };
}

/** An agent that looks in the wrong place sees no use, which must not pass for agreement. */
export function unmatchedPattern(tenant: string, pattern: string): DriftFinding {
  const fact = `No cgroup matches ${quote(pattern)}, so ${tenant} may use more than is shown.`;
  const remedy = 'Start the workload, or give --observe a cgroup that "systemd-cgls" lists.';
  return { kind: 'unmatched', tenant, message: `${fact} ${remedy}` };
}

function describe(use: TenantDrift, found: Discrepancy, pageSize: number): string {
  const { tenant, domainset, granted, observed } = use;
  const total = (counts: PageCounts): string => formatPages(totalPages(counts), pageSize);
  const excess = formatPages(found.pages, pageSize);
  if (domainset === undefined) {
    return `${tenant} uses ${excess}, but is not admitted to the host. Admit it, or stop it.`;
  }
  const place = nameDomains(domainsOf(found.domains ?? {}));
  switch (found.kind) {
    case 'outside-mask':
      return `${tenant} has ${excess} on ${place}, outside its partition ${domainset}. Confine the workload, or widen the partition.`;
    case 'over-grant':
      return `${tenant} uses ${total(observed)}, which is ${excess} more than the ${total(granted)} granted. Allocate the rest, or shrink the workload.`;
    case 'wrong-domain':
      return `${tenant} has ${excess} more on ${place} than was granted there. Give the workload the policy of its allocation.`;
  }
}
