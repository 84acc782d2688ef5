import { beyond, type OwnerOf } from '@domainset/analysis';
import { addPages, type DomainBytes, type Picture } from '@domainset/domain';
import type { Claims, Mapping } from '@domainset/machine';

/** A picture in which each workload has its tenant, and the use that it does not show. */
export interface AttributedSample {
  readonly picture: Picture;
  /** Each tenant's use that is in none of its workloads, as when a part of a service is observed. */
  readonly unlisted: ReadonlyMap<string, DomainBytes>;
  readonly unmatched: readonly Mapping[];
  readonly tenantOf: (workload: string, cgroup: string) => string | undefined;
}

/** A claim on a cgroup also covers its children, and overrides the tenants' rules. */
export function attribute(
  seen: Picture,
  samples: readonly Claims[],
  ownerOf?: OwnerOf,
): AttributedSample {
  const claims = new Map(samples.flatMap(({ cgroups }) => [...cgroups]));
  const claimantOf = (cgroup: string): string | undefined =>
    claims.size === 0 || cgroup === ''
      ? claims.get('')
      : (claims.get(cgroup) ?? claimantOf(cgroup.slice(0, Math.max(0, cgroup.lastIndexOf('/')))));

  const unlisted = new Map<string, DomainBytes>();
  for (const [tenant, bytes] of samples.flatMap(({ usage }) => [...usage]))
    unlisted.set(tenant, addPages(unlisted.get(tenant) ?? {}, bytes));
  const workloads = seen.workloads.map((each) => {
    const claimant = claimantOf(each.cgroup);
    if (claimant !== undefined)
      unlisted.set(claimant, beyond(unlisted.get(claimant) ?? {}, each.bytes));
    const tenant = claimant ?? ownerOf?.(each.workload, each.cgroup);
    return tenant === undefined ? each : { ...each, tenant };
  });
  return {
    picture: { ...seen, workloads },
    unlisted,
    unmatched: samples.flatMap(({ unmatched }) => unmatched),
    tenantOf: (workload, cgroup) => claimantOf(cgroup) ?? ownerOf?.(workload, cgroup),
  };
}
