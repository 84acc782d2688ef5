import { type ReactNode, useMemo } from 'react';
import type { History, UsageReport, UsageRow } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { historyPlot } from '../../charts/history-plot.js';
import { StepChart } from '../../charts/step-chart.js';
import { useAnswer, useAnswers } from '../../service/answers.js';
import { HostLink } from '../../ui/links.js';
import { Badge, Notice } from '../../ui/notice.js';
import { count, sum } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { type Column, Table } from '../../ui/table.js';
import { TenantLink } from '../../ui/tenant.js';
import { Time } from '../../ui/time.js';
import { PeriodFields, Totalled, usePeriod } from './period.js';

const BUCKETS = 240;
const MOST_ROWS = 10_000;
const SLOW = 'Reading the history, which for a long log is slow the first time';

const TENTHS = new Intl.NumberFormat('en-US', {
  minimumFractionDigits: 1,
  maximumFractionDigits: 1,
});

const FIGURES: readonly Column<UsageRow>[] = [
  { title: 'GiB-hours', numeric: true, cell: ({ gibHours }) => TENTHS.format(gibHours) },
  {
    title: 'In huge pages',
    numeric: true,
    optional: true,
    cell: ({ hugeGibHours }) => hugeGibHours && TENTHS.format(hugeGibHours),
  },
  { title: 'Peak', numeric: true, cell: ({ peakBytes }) => formatBytes(peakBytes) },
  { title: 'Reached', numeric: true, cell: ({ peakAt }) => <Time time={peakAt} /> },
];

const BY_HOST: readonly Column<UsageRow>[] = [
  { title: 'Host', cell: ({ host = '' }) => <HostLink host={host} /> },
  ...FIGURES,
];

export function Usage({ tenant }: { readonly tenant: string }): ReactNode {
  const { from, to } = usePeriod();
  const query = useAnswers(['usage', tenant, from, to], async (ask) => {
    const by = ['tenant' as const, 'host' as const];
    const report = await ask('usage', { tenant, from, to, by, limit: MOST_ROWS });
    const period = { from: report.from, to: report.to };
    return {
      report,
      history: await ask('history', { tenant, ...period, buckets: BUCKETS, top: 1 }),
    };
  });
  return (
    <Panel title="Usage">
      <div className="stack">
        <PeriodFields />
        <Loaded query={query} label={SLOW}>
          {({ report, history }) => (
            <Report report={report}>{(rows) => <OfTenant history={history} rows={rows} />}</Report>
          )}
        </Loaded>
      </div>
    </Panel>
  );
}

/** It comes from the log, so a tenant that has been removed is still billed. */
export function FleetUsage(props: { search: string; admitted?: readonly string[] }): ReactNode {
  const { search, admitted } = props;
  const query = useAnswer('usage', { ...usePeriod(), limit: MOST_ROWS }, { once: true });
  const name = ({ tenant = '' }: UsageRow): ReactNode => (
    <span className="row">
      <TenantLink tenant={tenant} />
      {admitted?.includes(tenant) === false && <Badge>removed</Badge>}
    </span>
  );
  return (
    <Panel title="Usage">
      <div className="stack">
        <PeriodFields />
        <Loaded query={query} label={SLOW}>
          {(report) => (
            <Report report={report}>
              {(rows) => (
                <Table
                  label="Usage by tenant"
                  columns={[{ title: 'Tenant', cell: name }, ...FIGURES]}
                  rows={rows.filter(({ tenant = '' }) => tenant.toLowerCase().includes(search))}
                />
              )}
            </Report>
          )}
        </Loaded>
      </div>
    </Panel>
  );
}

function Report(props: {
  report: UsageReport;
  children: (rows: UsageRow[]) => ReactNode;
}): ReactNode {
  const { report, children } = props;
  const rows = report.items.toSorted((a, b) => b.gibHours - a.gibHours);
  return (
    <>
      <Totalled {...report} />
      {report.next !== undefined && (
        <Notice tone="warn">
          This is incomplete: only the first {count(MOST_ROWS)} rows are counted.
        </Notice>
      )}
      {rows.length === 0 ? <Empty title="Nothing was held in this period" /> : children(rows)}
    </>
  );
}

function OfTenant({ history, rows }: { history: History; rows: readonly UsageRow[] }): ReactNode {
  const plot = useMemo(() => historyPlot(history, 'time'), [history]);
  return (
    <div className="with-side">
      <StepChart lanes={[{ plot, label: 'Memory held over time, on all hosts together' }]} />
      <div className="stack tight">
        <p>
          <span className="stat-value">{TENTHS.format(sum(rows, ({ gibHours }) => gibHours))}</span>{' '}
          <span className="muted">
            GiB-hours, with a peak of {formatBytes(Math.max(...history.total.peak))}
          </span>
        </p>
        <Table label="Usage by host" columns={BY_HOST} rows={rows} first={5} />
      </div>
    </div>
  );
}
