import {
  byDomain,
  compareText,
  DEFAULT_PAGE_SIZE,
  DEFAULT_SETTINGS,
  type Domain,
  domainsById,
  type Domainset,
  domainsetCaveats,
  domainsOf,
  type DomainSpec,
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
  type Settings,
  type WorkloadRule,
} from '@domainset/domain';
import {
  type DeclarationPath,
  type DeclaredHost,
  type DeclaredTenant,
  type DomainsSource,
  poolsBySize,
} from '@domainset/text';
import { farMemoryCaveats } from './caveats.js';

/** A refusal, with the part of the declaration that led to it. */
export interface PlanRefusal extends Refusal {
  readonly path: DeclarationPath;
}

/** A declared host, fully resolved: amounts are pages, and `all` is a list of domains. */
export interface Target extends Pick<Host, 'pageSize' | 'domains' | 'settings'> {
  /** In order of name. */
  readonly tenants: ReadonlyMap<string, TargetTenant>;
}

export interface TargetTenant {
  readonly name: string;
  readonly domainset: Domainset;
  readonly quota: Quota;
  readonly rules: readonly WorkloadRule[];
  /** Warnings about how its domainset was written. */
  readonly caveats: readonly string[];
}

export function refuseAt({ code, message }: Refusal, ...path: DeclarationPath): PlanRefusal {
  return { ...refuse(code, message), path };
}

/** A refusal's path is relative to the host's entry in the declaration. */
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
  return { ...machine, settings: declaredSettings(host, declared), tenants };
}

function declaredSettings(host: Host, declared: DeclaredHost): Settings {
  const anew = {
    ...DEFAULT_SETTINGS,
    fallback: declared.source?.fallback ?? DEFAULT_SETTINGS.fallback,
  };
  const old = host.status === 'active' ? host.settings : anew;
  const {
    fallback = old.fallback,
    patience = old.patience,
    mode = old.mode,
    guard = old.guard,
  } = declared;
  return { fallback, patience: patience ?? undefined, draining: old.draining, mode, guard };
}

function declaredDomains(
  host: Host,
  { domains, source }: DeclaredHost,
  pageSize: number,
): Domain[] | Refusal {
  const isActive = host.status === 'active';
  if (domains) {
    const keeps = source && isActive && pageSize === host.pageSize;
    return readDomains(keeps ? completed(domains, source, host) : domains, pageSize);
  }
  if (isActive) return [...host.domains.values()];
  return refuse(
    'ENOENT',
    `${host.name} is ${host.status === 'retired' ? 'retired' : 'not registered'}, so it needs ` +
      'its domains. List them under "domains", or name a topology file with "from".',
  );
}

/** Keeps recorded huge pools and devices when the topology's source, say numactl, lists none. */
function completed(specs: readonly DomainSpec[], source: DomainsSource, host: Host): DomainSpec[] {
  const listsDevices = specs.some(({ devices }) => devices);
  return specs.map((spec) => {
    const old = host.domains.get(spec.id);
    return {
      ...spec,
      hugePages: { ...(!source.hasAllPools && poolsBySize(old?.hugePages)), ...spec.hugePages },
      devices: listsDevices ? spec.devices : old?.devices,
    };
  });
}

function tenantOn(
  machine: Pick<Target, 'pageSize' | 'domains'>,
  name: string,
  declared: DeclaredTenant,
): TargetTenant | PlanRefusal {
  const { domainset: text = 'all' } = declared;
  const domainset = readDomainset(machine, text);
  if (isRefusal(domainset)) return refuseAt(domainset, 'tenants', name, 'domainset');
  const quota = readQuota(machine, NO_QUOTA, declared);
  if (isRefusal(quota)) return refuseAt(quota, 'tenants', name);
  // Checked here, because an unchanged limit on a removed domain makes no step that could fail.
  const unknown = domainsOf(byDomain(quota.domainLimits)).filter((id) => !machine.domains.has(id));
  if (unknown.length === 0) {
    const caveats =
      declared.domainset === undefined
        ? farMemoryCaveats(machine, name)
        : domainsetCaveats(machine, text).map((caveat) => `${name}: ${caveat}`);
    return { name, domainset, quota, rules: declared.workloads ?? [], caveats };
  }
  const message =
    `${name} has a limit on ${nameDomains(unknown)}, but the host has only ` +
    `${nameDomains([...machine.domains.keys()])}. Remove that limit.`;
  return refuseAt(refuse('EINVAL', message), 'tenants', name, 'domainLimits');
}
