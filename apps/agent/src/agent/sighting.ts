import { relative } from 'node:path';
import { beyond, type OwnerOf } from '@domainset/analysis';
import { addPages, type DomainBytes, type Picture } from '@domainset/domain';
import type { Mapping, Sample } from '@domainset/machine';

/** A picture in which each workload has its tenant, and what else the duties saw. */
export interface Sighting {
  readonly picture: Picture;
  /** Each tenant's use that is in none of its workloads, as when a part of a service is observed. */
  readonly unlisted: ReadonlyMap<string, DomainBytes>;
  readonly unmatched: readonly Mapping[];
  readonly tenantOf: (workload: string, cgroup: string) => string | undefined;
}

/** A duty's word on a cgroup, and so on those below it, comes before the rules. */
export function sight(
  seen: Picture,
  samples: readonly Sample[],
  mount: string,
  ownerOf?: OwnerOf,
): Sighting {
  const claims = new Map(
    samples
      .flatMap(({ cgroups }) => [...cgroups])
      .map(([path, tenant]) => [relative(mount, path), tenant]),
  );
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
