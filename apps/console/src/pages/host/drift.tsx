import type { ReactNode } from 'react';
import type { HostDrift, TenantDrift } from '@domainset/application';
import { describePages } from '@domainset/client';
import { Notice } from '../../ui/notice.js';
import { Panel } from '../../ui/page.js';
import { SIGNALS } from '../../ui/signals.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { Time } from '../../ui/time.js';

/** What the kernel reports, beside the ledger. A host with no agent has no such panel. */
export function Drift({ drift }: { readonly drift: HostDrift | undefined }): ReactNode {
  if (drift?.observedAt === undefined) return null;
  const { observedAt, findings, tenants, pageSize } = drift;
  const columns: Column<TenantDrift>[] = [
    { title: 'Tenant', cell: ({ tenant }) => <TenantLink tenant={tenant} /> },
    { title: 'Granted', cell: ({ granted }) => <p>{describePages(granted, pageSize)}</p> },
    { title: 'Observed', cell: ({ observed }) => <p>{describePages(observed, pageSize)}</p> },
  ];
  return (
    <Panel
      title="Observed use"
      aside={
        <small>
          reported <Time time={observedAt} />
        </small>
      }
    >
      <div className="stack tight">
        {findings.map(({ message }) => (
          <Notice key={message} tone="warn" icon={SIGNALS.drift.icon}>
            {message}
          </Notice>
        ))}
        <Table label="Observed use by tenant" columns={columns} rows={tenants} />
      </div>
    </Panel>
  );
}
