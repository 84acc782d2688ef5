import {
  type Allocation,
  compareText,
  domainOfPool,
  domainsOf,
  type Host,
  hugePageSizeOf,
  MAIN_THREAD,
  NO_PAGES,
  type PageCounts,
  pagesOn,
  type Pool,
  poolsOf,
  samePages,
  type Tenant,
  totalPages,
  type Waiter,
  type WorkloadRule,
} from '@domainset/domain';
import { spread } from '../explain/phrases.js';
import {
  bytesOf,
  differ,
  type FromTo,
  hasAny,
  type Pair,
  union,
  unlessEmpty,
} from './difference.js';

export interface TenantDiff {
  readonly tenant: string;
  readonly admitted?: FromTo<boolean>;
  readonly domainset?: FromTo<string | null>;
  readonly limit?: FromTo<number | null>;
  readonly used?: FromTo<number>;
  readonly threads?: FromTo<number>;
  readonly objects?: FromTo<number>;
  readonly allocations?: FromTo<number>;
  readonly waiters?: FromTo<number>;
  readonly domains: readonly ShareDiff[];
  readonly pools?: readonly ShareDiff[];
  readonly rules?: readonly RuleDiff[];
  /** The first hundred, by name; `omittedPolicies` counts the rest. */
  readonly policies: readonly PolicyDiff[];
  readonly omittedPolicies?: number;
  /** The first hundred, by name; `omittedRequests` counts the rest. */
  readonly requests?: readonly RequestDiff[];
  readonly omittedRequests?: number;
}

/** A tenant's part of a domain, or of one of its huge pools. */
export interface ShareDiff {
  readonly domain: number;
  /** For a pool, the size of its pages. */
  readonly hugePages?: number;
  /** For a domain, in all of its pools. */
  readonly used?: FromTo<number>;
  /** Its real use of a domain, as last reported. */
  readonly observed?: FromTo<number>;
  readonly limit?: FromTo<number | null>;
  readonly reservation?: FromTo<number>;
}

export interface RuleDiff {
  readonly match: string;
  /** Such as `size 1GiB, cells 1`. Empty for a rule that has none, and null for no rule. */
  readonly terms?: FromTo<string | null>;
  /** From 1. Given only if the rules differ in nothing but their order. */
  readonly position?: FromTo<number>;
}

/** A thread or an object. */
export interface PolicyDiff {
  readonly kind: 'thread' | 'object';
  readonly name: string;
  readonly exists?: FromTo<boolean>;
  readonly domainset?: FromTo<string | null>;
  readonly cpu?: FromTo<number | null>;
  /** These two are given only for an object that is there at both moments. */
  readonly stride?: FromTo<number | null>;
  readonly color?: FromTo<number | null>;
}

/** An allocation or a waiter. */
export interface RequestDiff {
  readonly allocation: string;
  readonly status?: FromTo<'granted' | 'queued' | null>;
  /** The revision that granted or queued it. It differs too if the name was used again. */
  readonly since?: FromTo<number | null>;
  /** What it holds, or waits for. */
  readonly size?: FromTo<number | null>;
  readonly domains?: readonly { readonly domain: number; readonly used?: FromTo<number> }[];
  /** The domainset that it was placed under. */
  readonly domainset?: FromTo<string | null>;
  /** The one that it names itself, which later growth follows. */
  readonly ownDomainset?: FromTo<string | null>;
  readonly workload?: FromTo<string | null>;
  readonly instance?: FromTo<string | null>;
  /** The domains and size that a move or resize under way is to give it, in words. */
  readonly pending?: FromTo<string | null>;
  /** What a move left behind. */
  readonly stayed?: FromTo<number>;
  readonly obstacle?: FromTo<string | null>;
  readonly ttl?: FromTo<number | null>;
  readonly expiresAt?: FromTo<string | null>;
}

export const MOST_NAMED = 100;

/** A host, and the tenant if it is admitted there. */
interface Side {
  readonly host: Host;
  readonly tenant?: Tenant;
  readonly rules: readonly WorkloadRule[];
  readonly observed: PageCounts;
}

export function diffTenant([before, after]: Pair<Host>, name: string): TenantDiff {
  const sides = [sideOf(before, name), sideOf(after, name)] as const;
  const count = (kind: 'threads' | 'objects' | 'allocations' | 'waiters'): TenantDiff['threads'] =>
    differ(sides, ({ tenant }) => tenant?.[kind].size ?? 0);
  const policies = [...diffThreads(sides), ...diffObjects(sides)].filter(
    ({ kind, name, ...changes }) => hasAny(changes),
  );
  const requests = changedRequests(sides);
  return {
    tenant: name,
    admitted: differ(sides, ({ tenant }) => tenant !== undefined),
    domainset: differ(sides, ({ tenant }) => tenant?.domainset.text ?? null),
    limit: differ(sides, ({ host, tenant }) => bytesOf(host, tenant?.quota.limit)),
    used: differ(sides, ({ host, tenant }) => totalPages(tenant?.used ?? {}) * host.pageSize),
    threads: count('threads'),
    objects: count('objects'),
    allocations: count('allocations'),
    waiters: count('waiters'),
    ...diffShares(sides),
    rules: unlessEmpty(diffRules(sides)),
    policies: policies.slice(0, MOST_NAMED),
    omittedPolicies: omittedOf(policies),
    requests: unlessEmpty(requests.slice(0, MOST_NAMED).map((each) => diffRequest(sides, each))),
    omittedRequests: omittedOf(requests),
  };
}

function sideOf(host: Host, name: string): Side {
  const tenant = host.tenants.get(name);
  const { usage = {} } = host.observation ?? {};
  const observed = tenant && Object.hasOwn(usage, name) ? usage[name] : undefined;
  return { host, tenant, rules: host.rules.get(name) ?? [], observed: observed ?? NO_PAGES };
}

function omittedOf({ length }: readonly unknown[]): number | undefined {
  return length > MOST_NAMED ? length - MOST_NAMED : undefined;
}

function diffShares(sides: Pair<Side>): Pick<TenantDiff, 'domains' | 'pools'> {
  const poolsIn = ({ tenant, observed }: Side): Pool[] =>
    tenant
      ? [
          tenant.used,
          tenant.usedByPool,
          tenant.quota.domainLimits,
          tenant.quota.reservations,
          observed,
        ].flatMap(poolsOf)
      : [];
  const shares = union(sides, poolsIn)
    .map((pool) => ({
      domain: domainOfPool(pool),
      hugePages: hugePageSizeOf(pool),
      ...diffShare(sides, pool),
    }))
    .filter(({ domain, hugePages, ...changes }) => hasAny(changes))
    .sort((a, b) => a.domain - b.domain || (a.hugePages ?? 0) - (b.hugePages ?? 0));
  return {
    domains: shares.filter(({ hugePages }) => !hugePages),
    pools: unlessEmpty(shares.filter(({ hugePages }) => hugePages)),
  };
}

function diffShare(sides: Pair<Side>, pool: Pool): Omit<ShareDiff, 'domain'> {
  const used = typeof pool === 'number' ? 'used' : 'usedByPool';
  return {
    used: differ(sides, ({ host, tenant }) => pagesOn(tenant?.[used] ?? {}, pool) * host.pageSize),
    observed: differ(sides, ({ host, observed }) => pagesOn(observed, pool) * host.pageSize),
    limit: differ(sides, ({ host, tenant }) => bytesOf(host, tenant?.quota.domainLimits[pool])),
    reservation: differ(
      sides,
      ({ host, tenant }) => bytesOf(host, tenant?.quota.reservations[pool]) ?? 0,
    ),
  };
}

function diffRules([before, after]: Pair<Side>): RuleDiff[] {
  const byMatch = ({ rules }: Side): Map<string, { terms: string; position: number }> =>
    new Map(
      rules.map((rule, index) => [rule.match, { terms: termsOf(rule), position: index + 1 }]),
    );
  const rules = [byMatch(before), byMatch(after)] as const;
  const matches = union(rules, (each) => each.keys()).sort(compareText);
  const changed = matches
    .map((match) => ({ match, terms: differ(rules, (each) => each.get(match)?.terms ?? null) }))
    .filter(({ terms }) => terms);
  if (changed.length > 0) return changed;
  return matches
    .map((match) => ({ match, position: differ(rules, (each) => each.get(match)?.position ?? 0) }))
    .filter(({ position }) => position);
}

function termsOf({ size, domainset, hugePages, cells, choose, pinned }: WorkloadRule): string {
  return Object.entries({ size, domainset, hugePages, cells, choose, pinned })
    .flatMap(([term, value]) => (value === undefined ? [] : `${term} ${value}`))
    .join(', ');
}

function diffThreads(sides: Pair<Side>): PolicyDiff[] {
  return union(sides, ({ tenant }) => tenant?.threads.keys() ?? [])
    .sort()
    .map((name) => ({
      kind: 'thread',
      name,
      // The main thread comes and goes with its tenant.
      exists: differ(sides, ({ tenant }) => name === MAIN_THREAD || !!tenant?.threads.has(name)),
      domainset: differ(sides, ({ tenant }) => tenant?.threads.get(name)?.domainset?.text ?? null),
      cpu: differ(sides, ({ tenant }) => tenant?.threads.get(name)?.cpu ?? null),
    }));
}

function diffObjects(sides: Pair<Side>): PolicyDiff[] {
  return union(sides, ({ tenant }) => tenant?.objects.keys() ?? [])
    .sort()
    .map((name) => {
      const exists = differ(sides, ({ tenant }) => !!tenant?.objects.has(name));
      return {
        kind: 'object',
        name,
        exists,
        domainset: differ(
          sides,
          ({ tenant }) => tenant?.objects.get(name)?.domainset?.text ?? null,
        ),
        ...(!exists && {
          stride: differ(sides, ({ host, tenant }) =>
            bytesOf(host, tenant?.objects.get(name)?.stride),
          ),
          color: differ(sides, ({ tenant }) => tenant?.objects.get(name)?.color ?? null),
        }),
      };
    });
}

type Request = Partial<Allocation & Waiter>;

function requestOf({ tenant }: Side, name: string): Request {
  return tenant?.allocations.get(name) ?? tenant?.waiters.get(name) ?? {};
}

/** Comparing the revisions at which a request began and was last changed covers most of its terms. */
function changedRequests(sides: Pair<Side>): string[] {
  const names = ({ tenant }: Side): string[] =>
    tenant ? [...tenant.allocations.keys(), ...tenant.waiters.keys()] : [];
  return union(sides, names)
    .filter((name) => {
      const [was, is] = [requestOf(sides[0], name), requestOf(sides[1], name)];
      return (
        sinceOf(was) !== sinceOf(is) ||
        was.changedAt !== is.changedAt ||
        was.ownDomainset !== is.ownDomainset ||
        was.ttl !== is.ttl ||
        was.expiresAt !== is.expiresAt ||
        placedUnder(was) !== placedUnder(is) ||
        !samePages(was.placement ?? NO_PAGES, is.placement ?? NO_PAGES)
      );
    })
    .sort(compareText);
}

function diffRequest([before, after]: Pair<Side>, allocation: string): RequestDiff {
  const on = (side: Side): Request & Pick<Side, 'host'> => ({
    ...requestOf(side, allocation),
    host: side.host,
  });
  const sides = [on(before), on(after)] as const;
  const domains = union(sides, ({ placement = NO_PAGES }) => domainsOf(placement))
    .sort((a, b) => a - b)
    .map((domain) => ({
      domain,
      used: differ(sides, ({ host, placement }) => bytesOf(host, placement?.[domain]) ?? 0),
    }));
  return {
    allocation,
    status: differ(sides, ({ placement, pages }) =>
      placement ? 'granted' : pages ? 'queued' : null,
    ),
    since: differ(sides, sinceOf),
    size: differ(sides, ({ host, placement, pages }) =>
      bytesOf(host, placement ? totalPages(placement) : pages),
    ),
    domains: unlessEmpty(domains.filter(({ used }) => used)),
    domainset: differ(sides, placedUnder),
    ownDomainset: differ(sides, ({ ownDomainset }) => ownDomainset ?? null),
    workload: differ(sides, ({ workload }) => workload ?? null),
    instance: differ(sides, ({ instance }) => instance ?? null),
    pending: differ(sides, ({ host, pending }) =>
      pending ? spread(pending.to, host.pageSize) : null,
    ),
    stayed: differ(sides, ({ host, stayed }) => totalPages(stayed ?? NO_PAGES) * host.pageSize),
    obstacle: differ(sides, ({ obstacle }) => obstacle ?? null),
    ttl: differ(sides, ({ ttl }) => ttl ?? null),
    expiresAt: differ(sides, ({ expiresAt }) => expiresAt ?? null),
  };
}

function sinceOf({ grantedAt, queuedAt }: Request): number | null {
  return grantedAt ?? queuedAt ?? null;
}

function placedUnder({ pieces }: Request): string | null {
  return pieces?.[0]?.layout.domainset ?? null;
}
