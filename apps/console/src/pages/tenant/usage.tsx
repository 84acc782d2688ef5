import { type ReactNode, useMemo } from 'react';
import type { History, UsageRow } from '@domainset/application';
import { formatBytes } from '@domainset/domain';
import { historyPlot } from '../../charts/history-plot.js';
import { StepChart } from '../../charts/step-chart.js';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { HOUR_MS, isoTime } from '../../moment/time.js';
import { useAnswers } from '../../service/answers.js';
import { Choice, chosen } from '../../ui/choice.js';
import { HostLink } from '../../ui/links.js';
import { sum } from '../../ui/numbers.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loaded } from '../../ui/states.js';
import { type Column, Table } from '../../ui/table.js';
import { Time } from '../../ui/time.js';

const SPANS = { all: 'All', month: '30 d', week: '7 d', day: '24 h' };
const HOURS = { month: 720, week: 168, day: 24 };
const BUCKETS = 240;
const MOST_HOSTS = 10_000;

const TENTHS = new Intl.NumberFormat('en-US', {
  minimumFractionDigits: 1,
  maximumFractionDigits: 1,
});

const COLUMNS: readonly Column<UsageRow>[] = [
  { title: 'Host', cell: ({ host = '' }) => <HostLink host={host} /> },
  { title: 'GiB-hours', numeric: true, cell: ({ gibHours }) => TENTHS.format(gibHours) },
  { title: 'Peak', numeric: true, cell: ({ peakBytes }) => formatBytes(peakBytes) },
  { title: 'Reached', numeric: true, cell: ({ peakAt }) => <Time time={peakAt} /> },
];

export function Usage({ tenant }: { readonly tenant: string }): ReactNode {
  const { at } = useMoment();
  const span = chosen(SPANS, useParameters().span) ?? 'all';
  const query = useAnswers(['usage', tenant, at, span], async (ask) => {
    const end = Date.parse(at ?? '') || Date.now();
    const from = span === 'all' ? undefined : isoTime(end - HOURS[span] * HOUR_MS);
    const history = await ask('history', { tenant, from, to: at, buckets: BUCKETS, top: 1 });
    const period = { tenant, from, to: history.to };
    const { items } = await ask('usage', { ...period, by: ['tenant', 'host'], limit: MOST_HOSTS });
    return { history, rows: items.toSorted((a, b) => b.gibHours - a.gibHours) };
  });
  return (
    <Panel
      title="Usage"
      aside={
        <Choice
          label="Span"
          options={SPANS}
          value={span}
          onChange={(to) => changeParameters({ span: to })}
        />
      }
    >
      <Loaded
        query={query}
        label="Reading the history, which for a long log is slow the first time"
      >
        {(report) =>
          report.rows.length === 0 ? (
            <Empty title="Nothing was held in this period" />
          ) : (
            <Report {...report} />
          )
        }
      </Loaded>
    </Panel>
  );
}

function Report({ history, rows }: { history: History; rows: readonly UsageRow[] }): ReactNode {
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
        <Table label="Usage by host" columns={COLUMNS} rows={rows} first={5} />
      </div>
    </div>
  );
}
