import {
  byDomain,
  domainsOf,
  formatPages,
  nameDomains,
  type Observation,
  type PageCounts,
  type PoolCounts,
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

/** A workload that holds memory which no grant covers. */
export interface WorkloadDrift {
  readonly workload: string;
  /** Absent if no rule gives it to a tenant. It then counts as outside use, not as a finding. */
  readonly tenant?: string;
  readonly excess: PoolCounts;
}

export interface DriftFinding {
  readonly kind: Discrepancy['kind'] | 'over-limit' | 'ungranted' | 'unmatched' | 'silent';
  /** Absent for `silent`, which is about the host. */
  readonly tenant?: string;
  /** The excess. Absent for `over-limit`, `unmatched` and `silent`, where it is not known. */
  readonly pages?: number;
  /** Where the excess lies, for `outside-mask` and `wrong-domain`. */
  readonly domains?: PageCounts;
  /** The tenant's workloads that hold more than they were granted, the largest excess first. */
  readonly workloads?: readonly string[];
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
  /** The largest excess first. Absent if there is none. */
  readonly workloads?: readonly WorkloadDrift[];
  readonly findings: readonly DriftFinding[];
}

export function findingOf(use: TenantDrift, found: Discrepancy, pageSize: number): DriftFinding {
  return { tenant: use.tenant, ...found, message: describe(use, found, pageSize) };
}

/**
 * Adds the responsible workloads to each tenant's findings. A workload over its grant gets its own
 * finding even if the tenant's total is within its grants, since those are for other workloads.
 */
export function withWorkloads(
  findings: readonly DriftFinding[],
  workloads: readonly WorkloadDrift[],
  pageSize: number,
): DriftFinding[] {
  const excessOf = ({ workload, excess }: WorkloadDrift): string => {
    const place = nameDomains(domainsOf(byDomain(excess)));
    return `${quote(workload)} has ${formatPages(totalPages(excess), pageSize)} on ${place} that no grant covers.`;
  };
  const named = findings.map((finding) => {
    const own = workloads.filter(({ tenant }) => tenant === finding.tenant);
    const [largest] = own;
    if (!largest) return finding;
    const message = `${finding.message} ${excessOf(largest)}`;
    return { ...finding, workloads: own.map(({ workload }) => workload), message };
  });
  const hidden = workloads.flatMap((each): DriftFinding[] => {
    const { tenant, workload, excess } = each;
    if (tenant === undefined || findings.some((finding) => finding.tenant === tenant)) return [];
    const message = `${tenant}'s ${excessOf(each)} Adopt it, or give its rule a size and restart it.`;
    const pages = totalPages(excess);
    return [{ kind: 'ungranted', tenant, pages, workloads: [workload], message }];
  });
  return [...named, ...hidden];
}

export function overLimitFindings({ notices = [] }: Observation, only?: string): DriftFinding[] {
  return notices.flatMap(({ kind, tenant, workload, message, remedy }) => {
    if (kind !== 'over-limit' || (only ?? tenant) !== tenant) return [];
    const advice = remedy === undefined ? '' : ` Run "${remedy}".`;
    const text = `${tenant}'s ${quote(workload)}: ${message}${advice}`;
    return { kind, tenant, workloads: [workload], message: text };
  });
}

export function silence(host: string, dueAt?: string): DriftFinding {
  const fact =
    dueAt === undefined
      ? `No agent has ever reported from ${host}.`
      : `The agent on ${host} promised a report by ${dueAt}, and none came.`;
  return { kind: 'silent', message: `${fact} Check that it runs and can reach the service.` };
}

/** A pattern that matches no cgroup reports no use, which must not be mistaken for no drift. */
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
