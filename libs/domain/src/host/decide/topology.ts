import type { RegisterHost, UpdateTopology } from '../../commands.js';
import { narrowDomainset } from '../../domainset/domainset.js';
import { isRefusal, mapOrRefuse, type Refusal, refuse } from '../../refusal.js';
import { formatPages } from '../../values/amount.js';
import { nameDomains } from '../../values/id-list.js';
import { domainsOf, pagesOn, totalPages } from '../../values/page-counts.js';
import { DEFAULT_PAGE_SIZE, isPageSize, PAGE_SIZE_RULE } from '../../values/page-size.js';
import { compareText, plural } from '../../values/text.js';
import { domainsById, domainsWithMemory, readDomains } from '../domains.js';
import type { HostEvent } from '../events.js';
import type { Occasion } from '../occasion.js';
import type { Domain, Host, Tenant } from '../state.js';
import type { Outcome } from './outcome.js';
import { assignAll, type Assignment, deadlock, narrowHolders } from './policies.js';

export function registerHost(host: Host, command: RegisterHost, occasion: Occasion): Outcome {
  if (host.status === 'active') {
    return refuse(
      'EEXIST',
      `Host ${host.name} is already registered. Record a change with "domainset host update".`,
    );
  }
  const { pageSize = DEFAULT_PAGE_SIZE } = command;
  if (!isPageSize(pageSize)) {
    return refuse('EINVAL', `pageSize: give ${PAGE_SIZE_RULE}, in bytes, such as 4096.`);
  }
  const domains = readDomains(command.domains, pageSize, occasion);
  return isRefusal(domains) ? domains : [{ type: 'HostRegistered', data: { pageSize, domains } }];
}

export function updateTopology(host: Host, command: UpdateTopology, occasion: Occasion): Outcome {
  const domains = readDomains(command.domains, host.pageSize, occasion);
  if (isRefusal(domains)) return domains;
  if (sameDomains([...host.domains.values()], domains)) return [];

  const next = { domains: domainsById(domains) };
  const mask = domainsWithMemory(next);
  const lost = domainsWithMemory(host).filter((id) => !mask.includes(id));
  const busy = lost.filter((id) => pagesOn(host.used, id) + pagesOn(host.earmarked, id) > 0);
  if (busy.length > 0) {
    return refuse(
      'EBUSY',
      `The new topology leaves no memory on ${nameDomains(busy)} of ${host.name}, where pages ` +
        'are held or reserved. Migrate or free them, and clear the reservations, first.',
    );
  }
  const tenants = [...host.tenants.values()].sort((a, b) => compareText(a.name, b.name));
  const narrowed = mapOrRefuse(lost.length > 0 ? tenants : [], (each) => narrow(each, mask));
  if (isRefusal(narrowed)) return narrowed;
  return [
    { type: 'TopologyUpdated', data: { domains } },
    ...assignAll(host, narrowed.flat()),
    ...tenants.flatMap((tenant) => dropStaleLimits(tenant, next.domains)),
  ];
}

export function retireHost(host: Host): Outcome {
  const held = totalPages(host.used);
  const waiting = host.tenantsWaiting.size;
  if (held === 0 && waiting === 0) return [{ type: 'HostRetired', data: {} }];
  const cause =
    held > 0
      ? `${formatPages(held, host.pageSize)} allocated`
      : `${plural(waiting, 'tenant')} waiting for memory`;
  return refuse('EBUSY', `${host.name} still has ${cause}. Free every allocation first.`);
}

function sameDomains(a: readonly Domain[], b: readonly Domain[]): boolean {
  const spell = (domains: readonly Domain[]): string =>
    JSON.stringify(domains.map((d) => [d.id, d.pages, d.minFree, d.cpus, d.distances]));
  return spell(a) === spell(b);
}

function narrow(tenant: Tenant, mask: readonly number[]): Assignment[] | Refusal {
  const set = narrowDomainset(tenant.domainset, mask);
  if (!set) return deadlock(`Tenant ${tenant.name}`, tenant.domainset, mask);
  if (set === tenant.domainset) return [];
  const holders = narrowHolders(tenant, set.mask);
  if (isRefusal(holders)) return holders;
  return [{ tenant: tenant.name, domainset: set.text, narrowed: true }, ...holders];
}

/** A limit on a domain that is gone would be refused when the quota is next written out and set. */
function dropStaleLimits({ name, quota }: Tenant, domains: Host['domains']): HostEvent[] {
  const limited = domainsOf(quota.domainLimits);
  const kept = limited.filter((id) => domains.has(id));
  if (kept.length === limited.length) return [];
  const domainLimits = Object.fromEntries(kept.map((id) => [id, pagesOn(quota.domainLimits, id)]));
  return [{ type: 'QuotaSet', data: { tenant: name, ...quota, domainLimits } }];
}
