import {
  compareText,
  DEFAULT_PAGE_SIZE,
  type Domain,
  domainsById,
  type Domainset,
  domainsOf,
  formatBytes,
  type Host,
  isRefusal,
  nameDomains,
  NO_QUOTA,
  type Quota,
  readDomains,
  readDomainset,
  readQuota,
  type Refusal,
  refuse,
} from '@domainset/domain';
import type { DeclarationPath, DeclaredHost, DeclaredTenant } from '@domainset/text';

/** A refusal, with the part of the declaration that led to it. */
export interface PlanRefusal extends Refusal {
  readonly path: DeclarationPath;
}

/** A declared host with nothing left open: amounts are pages, and `all` is a list. */
export interface Target extends Pick<Host, 'pageSize' | 'domains'> {
  readonly fallback?: DeclaredHost['fallback'];
  /** In order of name. */
  readonly tenants: ReadonlyMap<string, TargetTenant>;
}

export interface TargetTenant {
  readonly name: string;
  readonly domainset: Domainset;
  readonly quota: Quota;
}

export function refuseAt({ code, message }: Refusal, ...path: DeclarationPath): PlanRefusal {
  return { ...refuse(code, message), path };
}

/** The paths of refusals start below the host. */
export function targetOf(host: Host, declared: DeclaredHost, prune: boolean): Target | PlanRefusal {
  const isActive = host.status === 'active';
  const pageSize = declared.pageSize ?? (isActive ? host.pageSize : DEFAULT_PAGE_SIZE);
  if (isActive && pageSize !== host.pageSize && !(prune && declared.domains)) {
    const message =
      `${host.name} has pages of ${formatBytes(host.pageSize)}, not ${formatBytes(pageSize)}. ` +
      'To change that, declare its domains and prune: it is then retired and registered again, ' +
      'and loses its threads and objects.';
    return refuseAt(refuse('EINVAL', message), 'pageSize');
  }
  const list = declaredDomains(host, declared, pageSize);
  if (isRefusal(list)) return refuseAt(list, 'domains');
  const machine = { pageSize, domains: domainsById(list) };
  const tenants = new Map<string, TargetTenant>();
  const declaredTenants = Object.entries(declared.tenants ?? {});
  for (const [name, each] of declaredTenants.sort(([a], [b]) => compareText(a, b))) {
    const tenant = tenantOn(machine, name, each);
    if (isRefusal(tenant)) return tenant;
    tenants.set(name, tenant);
  }
  return { ...machine, fallback: declared.fallback, tenants };
}

function declaredDomains(
  host: Host,
  { domains }: DeclaredHost,
  pageSize: number,
): Domain[] | Refusal {
  if (domains) return readDomains(domains, pageSize);
  if (host.status === 'active') return [...host.domains.values()];
  return refuse(
    'ENOENT',
    `${host.name} is ${host.status === 'retired' ? 'retired' : 'not registered'}, so it needs ` +
      'its domains. List them under "domains", or name a topology file with "from".',
  );
}

function tenantOn(
  machine: Omit<Target, 'tenants'>,
  name: string,
  declared: DeclaredTenant,
): TargetTenant | PlanRefusal {
  const domainset = readDomainset(machine, declared.domainset ?? 'all');
  if (isRefusal(domainset)) return refuseAt(domainset, 'tenants', name, 'domainset');
  const quota = readQuota(machine, NO_QUOTA, declared);
  if (isRefusal(quota)) return refuseAt(quota, 'tenants', name);
  // No step would notice a limit that stays as it is while its domain goes.
  const unknown = domainsOf(quota.domainLimits).filter((id) => !machine.domains.has(id));
  if (unknown.length === 0) return { name, domainset, quota };
  const message =
    `${name} has a limit on ${nameDomains(unknown)}, but the host has only ` +
    `${nameDomains([...machine.domains.keys()])}. Remove that limit.`;
  return refuseAt(refuse('EINVAL', message), 'tenants', name, 'domainLimits');
}
