import type { HostDiff } from '@domainset/application';
import { type DiffRow, diffRows } from '@domainset/client';
import { UsageError } from '../../exit.js';
import type { Verbs } from '../../options.js';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { isRevision } from '../../render/time.js';
import { periodLine, periodVerb, readPeriod, realOption } from './period.js';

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

function describeHost(diff: HostDiff): string {
  const { host, revision } = diff;
  const ownerOf = ({ domain, tenant }: DiffRow): string =>
    tenant ?? (domain === undefined ? 'host' : `domain ${domain}`);
  // An owner is named once, on the first of its rows.
  const rows = diffRows(diff).map((row, index, all) => {
    const above = all[index - 1];
    const isFirst = !above || above.tenant !== row.tenant || above.domain !== row.domain;
    return { ...row, of: isFirst ? ownerOf(row) : undefined };
  });
  const span = revision.from < 0 ? 'up to revision' : `revisions ${revision.from} to`;
  const changes = table(rows, [
    { title: 'of', cell: (row) => row.of },
    { title: 'what', cell: (row) => plain(row.what) },
    { title: 'before', cell: (row) => plain(row.before), right: true },
    { title: 'after', cell: (row) => plain(row.after), right: true },
    { title: 'change', cell: (row) => row.change, right: true },
  ]);
  return `${style.bold(host)} ${style.dim(`${span} ${revision.to}`)}\n${changes}`;
}
