import {
  compareText,
  formatIdList,
  type Guard,
  guardOf,
  type Host,
  pagesOn,
  poolOf,
  type Settings,
} from '@domainset/domain';
import { canonicalJson } from '@domainset/event-store';
import {
  bytesOf,
  differ,
  type FromTo,
  hasAny,
  type Pair,
  union,
  unlessEmpty,
} from './difference.js';
import { diffTenant, MOST_NAMED, type TenantDiff } from './tenant-diff.js';

/** Only what differs is present. Sizes are in bytes, since the page size itself may differ. */
export interface HostDiff {
  readonly host: string;
  readonly revision: FromTo<number>;
  readonly status?: FromTo<Host['status']>;
  readonly pageSize?: FromTo<number | null>;
  readonly fallback?: FromTo<Settings['fallback']>;
  /** In seconds. */
  readonly patience?: FromTo<number | null>;
  readonly draining?: FromTo<boolean>;
  readonly mode?: FromTo<Settings['mode']>;
  readonly guard?: FromTo<Guard>;
  /** The first hundred that the host had not seen before. Left out when the query names a tenant. */
  readonly newDomainsets?: readonly string[];
  /** The revisions of two reports of real use that disagree. Left out likewise. */
  readonly report?: FromTo<number | null>;
  readonly domains: readonly DomainDiff[];
  readonly tenants: readonly TenantDiff[];
}

export interface DomainDiff {
  readonly domain: number;
  readonly size?: FromTo<number | null>;
  readonly minFree?: FromTo<number | null>;
  readonly systemReserve?: FromTo<number>;
  readonly cpus?: FromTo<string | null>;
  readonly distances?: FromTo<string | null>;
  readonly devices?: FromTo<string | null>;
  /** By all tenants. Like outside use, it is left out when the query names one. */
  readonly used?: FromTo<number>;
  readonly outside?: FromTo<number>;
  readonly pools?: readonly PoolDiff[];
}

export interface PoolDiff {
  /** The size of its pages. */
  readonly hugePages: number;
  readonly count?: FromTo<number>;
  readonly outside?: FromTo<number>;
}

/**
 * Counters, cursors and the revisions of assignments are not compared, since they only reflect past
 * activity. With `only`, nothing that depends on another tenant is compared either.
 */
export function diffHosts(hosts: Pair<Host>, only?: string): HostDiff {
  const [before, after] = hosts;
  const names = only === undefined ? union(hosts, ({ tenants }) => tenants.keys()) : [only];
  return {
    host: after.name,
    revision: { from: before.revision, to: after.revision },
    status: differ(hosts, ({ status }) => status),
    pageSize: differ(hosts, ({ status, pageSize }) => (status === 'active' ? pageSize : null)),
    fallback: differ(hosts, ({ settings }) => settings.fallback),
    patience: differ(hosts, ({ settings }) => settings.patience ?? null),
    draining: differ(hosts, ({ settings }) => settings.draining),
    mode: differ(hosts, ({ settings }) => settings.mode),
    guard: differ(hosts, ({ settings }) => guardOf(settings)),
    ...(only === undefined && { newDomainsets: newDomainsets(hosts), report: diffReport(hosts) }),
    domains: union(hosts, ({ domains }) => domains.keys())
      .sort((a, b) => a - b)
      .map((id) => diffDomain(hosts, id, only === undefined))
      .filter(({ domain, ...changes }) => hasAny(changes)),
    tenants: names
      .sort(compareText)
      .map((name) => diffTenant(hosts, name))
      .filter(({ tenant, ...changes }) => hasAny(changes)),
  };
}

function newDomainsets([before, after]: Pair<Host>): HostDiff['newDomainsets'] {
  const added = [...after.domainsets].filter((text) => !before.domainsets.has(text));
  return unlessEmpty(added.sort(compareText).slice(0, MOST_NAMED));
}

/** An agent's heartbeat repeats its report, which is no difference. */
function diffReport(hosts: Pair<Host>): HostDiff['report'] {
  const contentOf = ({ observation }: Host): string =>
    canonicalJson({ ...observation, revision: undefined, uncovered: undefined });
  return (
    differ(hosts, contentOf) && differ(hosts, ({ observation }) => observation?.revision ?? null)
  );
}

function diffDomain(hosts: Pair<Host>, id: number, withUse: boolean): DomainDiff {
  const use = (kind: 'used' | 'outside', hugePages?: number): FromTo<number> | undefined =>
    withUse
      ? differ(hosts, (host) => pagesOn(host[kind], poolOf(id, hugePages)) * host.pageSize)
      : undefined;
  const countOf = ({ domains }: Host, size: number): number =>
    domains.get(id)?.hugePages?.find((pool) => pool.size === size)?.count ?? 0;
  const pools = union(
    hosts,
    ({ domains }) => domains.get(id)?.hugePages?.map(({ size }) => size) ?? [],
  )
    .sort((a, b) => a - b)
    .map((hugePages) => ({
      hugePages,
      count: differ(hosts, (host) => countOf(host, hugePages)),
      outside: use('outside', hugePages),
    }));
  return {
    domain: id,
    size: differ(hosts, (host) => bytesOf(host, host.domains.get(id)?.pages)),
    minFree: differ(hosts, (host) => bytesOf(host, host.domains.get(id)?.minFree)),
    systemReserve: differ(hosts, (host) => bytesOf(host, host.domains.get(id)?.systemReserve) ?? 0),
    cpus: differ(hosts, ({ domains }) => formatIdList(domains.get(id)?.cpus ?? []) || null),
    distances: differ(hosts, ({ domains }) => domains.get(id)?.distances?.join() ?? null),
    devices: differ(hosts, ({ domains }) => domains.get(id)?.devices?.join() ?? null),
    used: use('used'),
    outside: use('outside'),
    pools: unlessEmpty(pools.filter(({ hugePages, ...changes }) => hasAny(changes))),
  };
}
