import type { FromTo, HostDiff, TenantDiff } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { count } from '../../ui/numbers.js';

export interface ChangeRow {
  readonly tenant?: string;
  readonly what: string;
  readonly before: string;
  readonly after: string;
  /** Signed, for amounts. */
  readonly change?: string;
}

type Plain = FromTo<string | number | boolean | null> | undefined;
type Amounts = FromTo<number | null> | undefined;

/** A host's difference as one flat list. */
export function changeRows({ status, pageSize, domains, tenants }: HostDiff): ChangeRow[] {
  return [
    ...plain('status', status),
    ...bytes('page size', pageSize),
    ...domains.flatMap(({ domain, size, minFree, cpus, distances, used }) => [
      ...bytes(`size of domain ${domain}`, size),
      ...bytes(`watermark of domain ${domain}`, minFree),
      ...plain(`CPUs of domain ${domain}`, cpus),
      ...plain(`distances of domain ${domain}`, distances),
      ...bytes(`held on domain ${domain}`, used),
    ]),
    ...tenants.flatMap((diff) => tenantRows(diff).map((row) => ({ ...row, tenant: diff.tenant }))),
  ];
}

function tenantRows(diff: TenantDiff): ChangeRow[] {
  const { omittedPolicies: omitted } = diff;
  return [
    ...plain('admitted', diff.admitted),
    ...plain('domainset', diff.domainset),
    ...bytes('limit', diff.limit),
    ...bytes('held', diff.used),
    ...diff.domains.flatMap(({ domain, used, limit, reservation }) => [
      ...bytes(`held on domain ${domain}`, used),
      ...bytes(`limit on domain ${domain}`, limit),
      ...bytes(`reserved on domain ${domain}`, reservation),
    ]),
    ...(['allocations', 'waiters', 'threads', 'objects'] as const).flatMap((kind) =>
      amount(kind, diff[kind], count),
    ),
    ...diff.policies.flatMap(({ kind, name, domainset, cpu }) => [
      ...plain(`domainset of ${kind} ${name}`, domainset),
      ...plain(`CPU of ${kind} ${name}`, cpu),
    ]),
    ...(omitted ? [{ what: `${omitted} more threads and objects`, before: '…', after: '…' }] : []),
  ];
}

function plain(what: string, pair: Plain): ChangeRow[] {
  const word = (value: NonNullable<Plain>['to']): string =>
    typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value ?? 'none');
  return pair ? [{ what, before: word(pair.from), after: word(pair.to) }] : [];
}

function bytes(what: string, pair: Amounts): ChangeRow[] {
  return amount(what, pair, formatBytes);
}

function amount(what: string, pair: Amounts, format: (value: number) => string): ChangeRow[] {
  if (!pair) return [];
  const { from, to } = pair;
  const word = (value: number | null): string => (value === null ? 'none' : format(value));
  const change =
    from === null || to === null
      ? undefined
      : `${to > from ? '+' : '−'}${format(Math.abs(to - from))}`;
  return [{ what, before: word(from), after: word(to), change }];
}
