import {
  DEFAULT_GUARD,
  type DomainSpec,
  type OnHost,
  type SettingsChange,
} from '../../commands.js';
import { narrowDomainset } from '../../domainset/domainset.js';
import { isRefusal, mapOrRefuse, type Refusal, refuse } from '../../refusal.js';
import { formatPages } from '../../values/amount.js';
import { nameDomains } from '../../values/id-list.js';
import { addPages, pagesOn, poolsOf, totalPages } from '../../values/page-counts.js';
import { DEFAULT_PAGE_SIZE, isPageSize, PAGE_SIZE_RULE } from '../../values/page-size.js';
import { byDomain, domainOfPool, namePool } from '../../values/pool.js';
import { compareText, plural } from '../../values/text.js';
import type { DecisionContext } from '../decision-context.js';
import { domainsById, domainsWithMemory, readDomains } from '../domains.js';
import type { HostEvent } from '../events.js';
import { poolSize } from '../room.js';
import { DEFAULT_SETTINGS, type Domain, type Host, type Settings, type Tenant } from '../state.js';
import { type Deciders, type Outcome } from './outcome.js';
import { assignAll, type Assignment, deadlock, narrowHolders } from './policies.js';

export interface RegisterHost extends OnHost<'RegisterHost'>, SettingsChange {
  readonly pageSize?: number;
  readonly domains: readonly DomainSpec[];
}

export interface ConfigureHost extends OnHost<'ConfigureHost'>, SettingsChange {}

export interface UpdateTopology extends OnHost<'UpdateTopology'> {
  readonly domains: readonly DomainSpec[];
}

export type RetireHost = OnHost<'RetireHost'>;

export type TopologyCommand = RegisterHost | ConfigureHost | UpdateTopology | RetireHost;

export const TOPOLOGY_DECIDERS: Deciders<TopologyCommand> = {
  RegisterHost: registerHost,
  ConfigureHost: configureHost,
  UpdateTopology: updateTopology,
  RetireHost: retireHost,
};

function registerHost(host: Host, command: RegisterHost, context: DecisionContext): Outcome {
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
  const domains = readDomains(command.domains, pageSize, context);
  if (isRefusal(domains)) return domains;
  const settings = changedSettings(DEFAULT_SETTINGS, command);
  return [{ type: 'HostRegistered', data: { pageSize, domains, settings } }];
}

function configureHost(host: Host, command: ConfigureHost): Outcome {
  const settings = changedSettings(host.settings, command);
  return settings ? [{ type: 'HostConfigured', data: settings }] : [];
}

/** Undefined if they stay as they are. */
function changedSettings(old: Settings, change: SettingsChange): Settings | undefined {
  const {
    fallback = old.fallback,
    patience = old.patience,
    draining = old.draining,
    mode = old.mode,
    guard = old.guard,
  } = change;
  const settings = {
    fallback,
    patience: patience ?? undefined,
    draining,
    mode,
    guard: guard === DEFAULT_GUARD ? undefined : guard,
  };
  const names = Object.keys(settings) as (keyof Settings)[];
  return names.some((name) => settings[name] !== old[name]) ? settings : undefined;
}

function updateTopology(host: Host, command: UpdateTopology, context: DecisionContext): Outcome {
  const domains = readDomains(command.domains, host.pageSize, context);
  if (isRefusal(domains)) return domains;
  if (sameDomains([...host.domains.values()], domains)) return [];

  const next = { pageSize: host.pageSize, domains: domainsById(domains) };
  const mask = domainsWithMemory(next);
  const lost = domainsWithMemory(host).filter((id) => !mask.includes(id));
  const taken = addPages(host.usedByPool, host.earmarked);
  const onDomain = byDomain(taken);
  const busy = lost.filter((id) => pagesOn(onDomain, id) > 0);
  const emptied = poolsOf(taken).find(
    (pool) => typeof pool === 'string' && poolSize(next, pool) === 0,
  );
  const place = busy.length > 0 ? nameDomains(busy) : emptied && namePool(emptied);
  if (place) {
    return refuse(
      'EBUSY',
      `The new topology leaves no memory on ${place} of ${host.name}, where pages ` +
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

function retireHost(host: Host): Outcome {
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
  const serialise = (domains: readonly Domain[]): string =>
    JSON.stringify(
      domains.map((d) => [
        d.id,
        d.pages,
        d.minFree,
        d.cpus,
        d.distances,
        d.hugePages?.map(({ size, count }) => [size, count]),
        d.systemReserve,
        d.devices,
      ]),
    );
  return serialise(a) === serialise(b);
}

function narrow(tenant: Tenant, mask: readonly number[]): Assignment[] | Refusal {
  const set = narrowDomainset(tenant.domainset, mask);
  if (!set) return deadlock(`Tenant ${tenant.name}`, tenant.domainset, mask);
  if (set === tenant.domainset) return [];
  const holders = narrowHolders(tenant, set.mask);
  if (isRefusal(holders)) return holders;
  return [{ tenant: tenant.name, domainset: set.text, narrowed: true }, ...holders];
}

/** Drops limits on removed domains, or dumping the quota and setting it again would be refused. */
function dropStaleLimits({ name, quota }: Tenant, domains: Host['domains']): HostEvent[] {
  const limited = poolsOf(quota.domainLimits);
  const kept = limited.filter((pool) => domains.has(domainOfPool(pool)));
  if (kept.length === limited.length) return [];
  const domainLimits = Object.fromEntries(
    kept.map((pool) => [pool, pagesOn(quota.domainLimits, pool)]),
  );
  return [{ type: 'QuotaSet', data: { tenant: name, ...quota, domainLimits } }];
}
