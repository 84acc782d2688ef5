import { type ReactNode, useState } from 'react';
import type { Comparison, WhatIfDifference } from '@domainset/application';
import { Select } from '../../ui/field.js';
import { RevisionLink } from '../../ui/links.js';
import { count } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { Time } from '../../ui/time.js';
import { ComparisonSide } from './comparison-side.js';

export function ComparisonView({ comparison }: { readonly comparison: Comparison }): ReactNode {
  const { host, findings, tenants, total, differences, differenceCount } = comparison;
  const [only, setOnly] = useState('');
  const outcomes = tenants.find(({ tenant }) => tenant === only) ?? total;
  const names = tenants.map(({ tenant }) => tenant);
  return (
    <>
      <div className="panel with-side">
        <ul className="findings" aria-label="Findings">
          {findings.map((finding) => (
            <li key={finding}>{finding}</li>
          ))}
        </ul>
        <Select
          label="Figures of"
          none="All tenants"
          options={names}
          value={only}
          onChange={setOnly}
        />
      </div>
      <div className="halves">
        <ComparisonSide title="As it happened" side="recorded" {...{ comparison, outcomes }} />
        <ComparisonSide title="With the change" side="simulated" {...{ comparison, outcomes }} />
      </div>
      {differences.length > 0 && (
        <Panel title="Differences" aside={`${differences.length} of ${count(differenceCount)}`}>
          <Table
            label="Decisions that differ"
            columns={columnsFor(host)}
            rows={differences}
            first={10}
          />
        </Panel>
      )}
    </>
  );
}

function columnsFor(host: string): Column<WhatIfDifference>[] {
  return [
    { title: 'When', cell: ({ time }) => <Time time={time} /> },
    {
      title: 'Event',
      cell: ({ revision }) =>
        revision < 0 ? undefined : <RevisionLink host={host} revision={revision} />,
    },
    { title: 'Tenant', cell: ({ tenant }) => tenant && <TenantLink tenant={tenant} /> },
    { title: 'About', cell: ({ allocation, command }) => allocation ?? command },
    { title: 'As it happened', cell: ({ recorded }) => <p className="muted">{recorded}</p> },
    { title: 'With the change', cell: ({ simulated }) => <p>{simulated}</p> },
  ];
}
