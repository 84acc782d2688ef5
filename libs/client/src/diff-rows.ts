import type { FromTo, HostDiff, RequestDiff, TenantDiff } from '@domainset/application';
import { formatBytes, namePool, poolOf } from '@domainset/domain';
import { bytesOrNone, signedChange } from './wording.js';

/** One difference in words, the same in a terminal and in the console. It may hold users' text. */
export interface DiffRow {
  /** A row with no domain and no tenant is about the host. */
  readonly domain?: number;
  readonly tenant?: string;
  readonly what: string;
  readonly before: string;
  readonly after: string;
  /** Signed, for sizes. */
  readonly change?: string;
}

export function diffRows(diff: HostDiff): DiffRow[] {
  return [
    ...value('status', diff.status),
    ...size('page size', diff.pageSize),
    ...value('fallback', diff.fallback),
    ...value('patience, in seconds', diff.patience),
    ...value('draining', diff.draining),
    ...value('mode', diff.mode),
    ...value('guard', diff.guard),
    ...(diff.newDomainsets ?? []).flatMap((to) => value('new domainset', { from: '', to })),
    ...value('report of real use, at revision', diff.report),
    ...diff.domains.flatMap(({ domain, pools = [], ...each }) =>
      [
        ...size('size', each.size),
        ...size('watermark', each.minFree),
        ...size('system reserve', each.systemReserve),
        ...value('CPUs', each.cpus),
        ...value('distances', each.distances),
        ...value('devices', each.devices),
        ...size('used', each.used),
        ...size('outside use', each.outside),
        ...pools.flatMap(({ hugePages, count, outside }) => [
          ...value(`${formatBytes(hugePages)} pages`, count),
          ...size(`outside use of ${formatBytes(hugePages)} pages`, outside),
        ]),
      ].map((row) => ({ ...row, domain })),
    ),
    ...diff.tenants.flatMap((each) =>
      tenantRows(each).map((row) => ({ ...row, tenant: each.tenant })),
    ),
  ];
}

function tenantRows(diff: TenantDiff): DiffRow[] {
  const { domains, pools = [], rules = [], requests = [] } = diff;
  const wordTerms = (terms: string | null): string | null => (terms === '' ? 'no terms' : terms);
  return [
    ...value('admitted', diff.admitted),
    ...value('domainset', diff.domainset),
    ...size('limit', diff.limit),
    ...size('used', diff.used),
    ...[...domains, ...pools].flatMap((share) => {
      const pool = namePool(poolOf(share.domain, share.hugePages));
      return [
        ...size(`used on ${pool}`, share.used),
        ...size(`real use on ${pool}`, share.observed),
        ...size(`limit on ${pool}`, share.limit),
        ...size(`reserved on ${pool}`, share.reservation),
      ];
    }),
    ...rules.flatMap(({ match, terms, position }) => [
      ...value(`rule ${match}`, terms && { from: wordTerms(terms.from), to: wordTerms(terms.to) }),
      ...value(`position of rule ${match}`, position),
    ]),
    ...(['threads', 'objects', 'allocations', 'waiters'] as const).flatMap((kind) =>
      value(kind, diff[kind]),
    ),
    ...diff.policies.flatMap(({ kind, name, ...each }) => [
      ...value(`has ${kind} ${name}`, each.exists),
      ...value(`domainset of ${kind} ${name}`, each.domainset),
      ...value(`CPU of ${kind} ${name}`, each.cpu),
      ...size(`stride of ${kind} ${name}`, each.stride),
      ...value(`color of ${kind} ${name}`, each.color),
    ]),
    ...omitted(diff.omittedPolicies, 'threads and objects'),
    ...requests.flatMap(requestRows),
    ...omitted(diff.omittedRequests, 'allocations and waiters'),
  ];
}

/** A request that appeared or disappeared takes a single row. */
function requestRows({ allocation: name, status, domains = [], ...each }: RequestDiff): DiffRow[] {
  if (status && (status.from === null || status.to === null)) {
    const kind = (status.from ?? status.to) === 'queued' ? 'waiter' : 'allocation';
    return size(`${kind} ${name}`, each.size);
  }
  return [
    ...value(`status of ${name}`, status),
    ...value(`first revision of ${name}`, status ? undefined : each.since),
    ...size(`size of ${name}`, each.size),
    ...domains.flatMap(({ domain, used }) => size(`${name} on domain ${domain}`, used)),
    ...value(`${name} placed under`, each.domainset),
    ...value(`own domainset of ${name}`, each.ownDomainset),
    ...value(`workload of ${name}`, each.workload),
    ...value(`start that runs on ${name}`, each.instance),
    ...value(`${name} is to have`, each.pending),
    ...size(`left behind by ${name}`, each.stayed),
    ...value(`obstacle to ${name}`, each.obstacle),
    ...value(`lease of ${name}, in seconds`, each.ttl),
    ...value(`expiry of ${name}`, each.expiresAt),
  ];
}

function omitted(count: number | undefined, things: string): DiffRow[] {
  return count ? [{ what: `and ${count} more ${things}`, before: '', after: '' }] : [];
}

type Plain = string | number | boolean | null;

function value(what: string, pair: FromTo<Plain> | undefined): DiffRow[] {
  const word = (side: Plain): string =>
    typeof side === 'boolean' ? (side ? 'yes' : 'no') : String(side ?? 'none');
  return pair ? [{ what, before: word(pair.from), after: word(pair.to) }] : [];
}

function size(what: string, pair: FromTo<number | null> | undefined): DiffRow[] {
  if (!pair) return [];
  const { from, to } = pair;
  const change = from === null || to === null ? undefined : signedChange(from, to);
  return [{ what, before: bytesOrNone(from), after: bytesOrNone(to), change }];
}
