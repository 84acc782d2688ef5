import type { ReactNode } from 'react';
import type { HostDiff } from '@domainset/application';
import { type DiffRow, diffRows } from '@domainset/client';
import { changeParameters } from '../../moment/address.js';
import { describeMoment, hoursAgo } from '../../moment/time.js';
import { usePages } from '../../service/pages.js';
import { RevisionLink } from '../../ui/links.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import type { Filter } from './filters.js';
import { NextPage } from '../../ui/next-page.js';

const PAGE_HOSTS = 20;

const COLUMNS: readonly Column<DiffRow>[] = [
  {
    title: 'Of',
    cell: ({ tenant }) => (tenant === undefined ? 'The host' : <TenantLink tenant={tenant} />),
  },
  { title: 'What', cell: subjectOf },
  { title: 'Before', cell: ({ before }) => <span className="muted">{before}</span> },
  { title: 'After', cell: ({ after }) => <b>{after}</b> },
  { title: 'Change', numeric: true, cell: ({ change }) => change },
];

/** The console calls granted memory "held", and this table has no column for the domain. */
function subjectOf({ what, domain }: DiffRow): string {
  const subject = what.replace(/^used\b/, 'held');
  return domain === undefined ? subject : `${subject} on domain ${domain}`;
}

export function Changes({ filter }: { readonly filter: Filter }): ReactNode {
  const { host, tenant, from, to } = filter;
  if (from !== undefined) return <Between {...{ host, tenant, from, to }} />;
  return (
    <Empty title="Choose the earlier moment under From">
      <button className="button" onClick={() => changeParameters({ from: hoursAgo(24) })}>
        Start from a day ago
      </button>
    </Empty>
  );
}

function Between(input: Pick<Filter, 'host' | 'tenant' | 'to'> & { from: string }): ReactNode {
  const query = usePages(['changes', input], (ask, after) =>
    ask('diff', { ...input, limit: PAGE_HOSTS, after }),
  );
  return (
    <Loaded query={query}>
      {(hosts) => (
        <>
          <p className="muted">
            From {describeMoment(input.from)} to{' '}
            {input.to === undefined ? 'now' : describeMoment(input.to)}. What came and went in
            between shows only in the trail.
          </p>
          {hosts.length === 0 && <Empty title="Nothing differs" />}
          <div className="host-changes">
            {hosts.map((diff) => (
              <HostChanges key={diff.host} {...diff} />
            ))}
          </div>
          <NextPage query={query} label="Show more hosts" />
        </>
      )}
    </Loaded>
  );
}

function HostChanges(diff: HostDiff): ReactNode {
  const { host, revision } = diff;
  return (
    <Panel
      title={host}
      aside={
        <>
          {revision.from < 0 ? 'new' : <RevisionLink host={host} revision={revision.from} />} →
          <RevisionLink host={host} revision={revision.to} />
        </>
      }
    >
      <Table label={`Changes on ${host}`} columns={COLUMNS} rows={diffRows(diff)} />
    </Panel>
  );
}
