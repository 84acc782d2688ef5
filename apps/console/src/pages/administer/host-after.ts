import type { DomainView, HostView, TenantView } from '@domainset/application';
import {
  addPages,
  type Command,
  DEFAULT_PAGE_SIZE,
  domainsById,
  domainsetOf,
  grantablePages,
  NO_PAGES,
  NO_QUOTA,
  orThrow,
  type PageCounts,
  pagesOn,
  present,
  readDomains,
  readDomainset,
  readQuota,
  type RegisterHost,
  strandedPages,
  subtractPages,
} from '@domainset/domain';
import type { DrawnHost, DrawnTenant } from '../../charts/domain-bar.js';
import type { Outcome } from './preview.js';

export interface TenantAfter extends DrawnTenant, Pick<TenantView, 'domainset'> {}

export interface HostAfter extends DrawnHost {
  readonly tenants: readonly TenantAfter[];
}

/** Applies the service's result to the host's view, for drawing. It decides nothing itself. */
export function hostAfter({ command, result, before }: Outcome): HostAfter {
  if (command.type === 'RegisterHost') return newHost(command);
  const host = present(before, 'the host');
  const { placement = NO_PAGES, freed = NO_PAGES, served = [] } = result;
  const name = 'tenant' in command ? command.tenant : '';
  const moves = [{ tenant: name, placement: subtractPages(placement, freed) }, ...served];
  const gainOf = (tenant?: string): PageCounts =>
    moves
      .filter((move) => (tenant ?? move.tenant) === move.tenant)
      .reduce((sum, move) => addPages(sum, move.placement), NO_PAGES);

  const newTenant: TenantAfter = {
    tenant: name,
    domainset: '',
    used: NO_PAGES,
    usedByPool: NO_PAGES,
    stranded: NO_PAGES,
    ...NO_QUOTA,
  };
  const tenants = [...host.tenants, ...(command.type === 'AdmitTenant' ? [newTenant] : [])]
    .map((each) => (each.tenant === name ? withSettings(host, each, command) : each))
    .map((each) => {
      const used = addPages(each.used, gainOf(each.tenant));
      return {
        ...each,
        used,
        usedByPool: addPages(each.usedByPool, gainOf(each.tenant)),
        stranded: strandedPages({ domainset: domainsetOf(each.domainset) }, used),
      };
    });
  const gain = gainOf();
  const domains = host.domains.map((domain) => withUse(domain, pagesOn(gain, domain.id)));
  return { pageSize: host.pageSize, domains, tenants };
}

function withSettings(host: HostView, tenant: TenantAfter, command: Command): TenantAfter {
  const domains = new Map(host.domains.map((domain) => [domain.id, domain]));
  const read = (text: string): string => orThrow(readDomainset({ domains }, text)).text;
  switch (command.type) {
    case 'AdmitTenant':
      return {
        ...tenant,
        ...orThrow(readQuota({ ...host, domains }, tenant, command)),
        domainset: read(command.domainset ?? 'all'),
      };
    case 'SetQuota':
      return {
        ...tenant,
        limit: undefined,
        ...orThrow(readQuota({ ...host, domains }, tenant, command)),
      };
    case 'AssignPolicy':
      return (command.thread ?? command.object) === undefined
        ? { ...tenant, domainset: read(command.domainset ?? 'all') }
        : tenant;
    default:
      return tenant;
  }
}

function withUse(domain: DomainView, gain: number): DomainView {
  const used = domain.used + gain;
  const free = Math.max(0, Math.min(domain.free - gain, domain.pages - used));
  const excess = used - domain.pages;
  const low = -excess < domain.minFree ? true : undefined;
  return { ...domain, used, free, low, overCapacity: excess > 0 ? excess : undefined };
}

function newHost({ domains, pageSize = DEFAULT_PAGE_SIZE }: RegisterHost): HostAfter {
  const read = orThrow(readDomains(domains, pageSize));
  const sizes = { pageSize, domains: domainsById(read) };
  const empty = read.map((domain) => ({
    ...domain,
    used: 0,
    free: grantablePages(sizes, domain.id),
    hugePages: (domain.hugePages ?? []).map((pool) => ({ ...pool, used: 0 })),
    earmarked: 0,
  }));
  return { pageSize, domains: empty, tenants: [] };
}
