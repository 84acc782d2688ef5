import type { FromTo, HostDiff, TenantDiff } from '@domainset/application';
import { UsageError } from '../../exit.js';
import type { Verbs } from '../../options.js';
import { table } from '../../render/table.js';
import { paragraphs, style } from '../../render/text.js';
import { bytesOrNone, signedChange } from './figures.js';
import { isRevision, periodLine, periodVerb, readPeriod, realOption } from './period.js';

export const diffVerb: Verbs = (program, session) => {
  periodVerb(program, 'diff', 'show what differs between two moments: use, policies and quotas', [
    'diff db1 --from "yesterday 14:00"',
    'diff db1 --from 120 --to 140',
    'diff --tenant acme --from "last week" --to "this week"',
  ])
    .addOption(realOption())
    .action(async (host, tenant, options) => {
      const { from, ...filter } = await readPeriod(session, [host, tenant], options);
      if (from === undefined) {
        throw new UsageError('Say what to compare with, as in --from "2 hours ago".');
      }
      if (options.real) {
        const { showRealDiff } = await import('./real.js');
        return showRealDiff(session, { ...filter, from });
      }
      const hosts = await session.all('diff', { ...filter, from });
      await session.show(hosts, () => {
        const body = paragraphs(...hosts.map(describeHost)) || 'Nothing differs.';
        // The host's own heading gives its revisions.
        const isSaid = hosts.length > 0 && isRevision(from) && isRevision(filter.to ?? '');
        return isSaid ? body : `${periodLine(from, filter.to)}\n${body}`;
      });
    });
};

interface Row {
  readonly of?: string;
  readonly what: string;
  readonly from: string;
  readonly to: string;
  readonly change?: string;
}

function describeHost({ host, revision, status, pageSize, domains, tenants }: HostDiff): string {
  const rows = [
    ...under('host', [...value('status', status), ...size('page size', pageSize)]),
    ...domains.flatMap((each) =>
      under(`domain ${each.domain}`, [
        ...size('size', each.size),
        ...size('watermark', each.minFree),
        ...value('CPUs', each.cpus),
        ...value('distances', each.distances),
        ...size('used', each.used),
      ]),
    ),
    ...tenants.flatMap((each) => under(each.tenant, tenantRows(each))),
  ];
  const span = revision.from < 0 ? 'up to revision' : `revisions ${revision.from} to`;
  const changes = table(rows, [
    { title: 'of', cell: (row) => row.of },
    { title: 'what', cell: (row) => row.what },
    { title: 'before', cell: (row) => row.from, right: true },
    { title: 'after', cell: (row) => row.to, right: true },
    { title: 'change', cell: (row) => row.change, right: true },
  ]);
  return `${style.bold(host)} ${style.dim(`${span} ${revision.to}`)}\n${changes}`;
}

function tenantRows(tenant: TenantDiff): Row[] {
  const { admitted, omittedPolicies } = tenant;
  const yesNo = (flag: boolean): string => (flag ? 'yes' : 'no');
  return [
    ...value('admitted', admitted && { from: yesNo(admitted.from), to: yesNo(admitted.to) }),
    ...value('domainset', tenant.domainset),
    ...size('limit', tenant.limit),
    ...size('used', tenant.used),
    ...tenant.domains.flatMap(({ domain, used, limit, reservation }) => [
      ...size(`used on domain ${domain}`, used),
      ...size(`limit on domain ${domain}`, limit),
      ...size(`reserved on domain ${domain}`, reservation),
    ]),
    ...(['threads', 'objects', 'allocations', 'waiters'] as const).flatMap((kind) =>
      value(kind, tenant[kind]),
    ),
    ...tenant.policies.flatMap(({ kind, name, domainset, cpu }) => [
      ...value(`domainset of ${kind} ${name}`, domainset),
      ...value(`CPU of ${kind} ${name}`, cpu),
    ]),
    ...(omittedPolicies
      ? [{ what: `and ${omittedPolicies} more of these`, from: '', to: '' }]
      : []),
  ];
}

/** Names the owner once, on the first of its rows. */
function under(of: string, rows: readonly Row[]): Row[] {
  return rows.map((row, index) => (index === 0 ? { ...row, of } : row));
}

function value(what: string, change: FromTo<string | number | null> | undefined): Row[] {
  return change ? [{ what, from: `${change.from ?? 'none'}`, to: `${change.to ?? 'none'}` }] : [];
}

function size(what: string, change: FromTo<number | null> | undefined): Row[] {
  if (!change) return [];
  const { from, to } = change;
  const signed = from === null || to === null ? undefined : signedChange(from, to);
  return [{ what, from: bytesOrNone(from), to: bytesOrNone(to), change: signed }];
}
