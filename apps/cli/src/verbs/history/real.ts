// The --real forms of this folder's verbs, which query the recording instead of the ledger.
import type {
  InputOf,
  RealBlame,
  RealUsageRow,
  RealUse,
  Shift,
  UseSeries,
} from '@domainset/application';
import { type CsvColumns, describeGap, signedChange } from '@domainset/client';
import { formatBytes, type Gap, plural } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { bar } from '../../render/bar.js';
import { csvPrinter } from '../../render/csv.js';
import { sparkline } from '../../render/sparkline.js';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';
import { periodLine } from './period.js';
import { describeBisection, fromTo } from './render-bisection.js';
import { holdersTable } from './render-holders.js';

const MOST_GAPS = 3;

type AnyHost<Input> = Omit<Input, 'host'> & { readonly host?: string };

export async function showRealHistory(
  session: Session,
  input: AnyHost<InputOf<'realUse'>>,
): Promise<void> {
  const use = await session.ask('realUse', withHost(input));
  await session.show(use, () => `${periodLine(use.from, use.to)}\n${chart(use)}`);
  await warnOfGaps(session, use);
}

export async function showRealDiff(
  session: Session,
  input: AnyHost<InputOf<'realDiff'>>,
): Promise<void> {
  const diff = await session.ask('realDiff', withHost(input));
  const changes = (): string => shiftsTable(diff.shifts) || 'Nothing differs.';
  await session.show(diff, () => `${periodLine(diff.from, diff.to)}\n${changes()}`);
  await warnOfGaps(session, diff);
}

export async function showRealBlame(session: Session, input: InputOf<'realBlame'>): Promise<void> {
  const blame = await session.ask('realBlame', input);
  await session.show(blame, () => describeBlame(blame), input.at);
  await warnOfGaps(session, blame);
}

export async function showRealBisection(
  session: Session,
  input: InputOf<'realBisect'>,
): Promise<void> {
  const found = await session.ask('realBisect', input);
  await session.show(found, () =>
    describeBisection(found, (crossing) => {
      const when = `${crossing.afterGap ? 'in the gap before' : 'at'} ${formatTime(crossing.time)}`;
      return `${when}, ${fromTo(crossing)}\n${shiftsTable(crossing.shifts)}`.trimEnd();
    }),
  );
  await warnOfGaps(session, found);
}

export async function showRealUsage(
  session: Session,
  input: AnyHost<InputOf<'realUsage'>>,
  asCsv: boolean,
): Promise<void> {
  const report = await session.ask('realUsage', withHost(input));
  const { host, from, to, items } = report;
  if (asCsv) {
    const columns: CsvColumns<RealUsageRow> = {
      from: () => from,
      to: () => to,
      tenant: (row) => row.tenant,
      host: () => host,
      domain: (row) => row.domain,
      gib_hours: (row) => row.gibHours.toFixed(9),
      peak_bytes: (row) => row.peakBytes,
    };
    const printCsv = await csvPrinter(session, columns);
    await printCsv(items);
  } else {
    await session.show(report, () => `${periodLine(from, to)}\n${usageTable(items)}`);
  }
  await warnOfGaps(session, report);
}

function withHost<Input extends { readonly host?: string }>(
  input: Input,
): Input & { host: string } {
  const { host } = input;
  if (host === undefined) throw new UsageError("--real reads one host's recording. Name the host.");
  return { ...input, host };
}

async function warnOfGaps(session: Session, { gaps }: { gaps: readonly Gap[] }): Promise<void> {
  if (session.options.json) return;
  for (const gap of gaps.slice(0, MOST_GAPS)) await session.warn(describeGap(gap, formatTime));
  const more = gaps.length - MOST_GAPS;
  if (more > 0) await session.warn(`--json lists ${plural(more, 'more gap')}.`);
}

function peakOf({ peak }: UseSeries): number {
  return Math.max(...peak.map(Number));
}

/** Every sparkline of a domain is scaled to that domain's size. */
function chart({ domains }: RealUse): string {
  const rows = domains.flatMap(({ id, bytes, used, holders, others }) =>
    [
      { label: `domain ${id}`, series: used, size: formatBytes(bytes) },
      ...holders.map((each) => ({ label: `  ${plain(each.workload ?? '')}`, series: each })),
      ...(others ? [{ label: '  the rest', series: others }] : []),
    ].map((row) => ({ size: '', ...row, bytes })),
  );
  return table(rows, [
    { title: '', cell: (row) => row.label },
    {
      title: 'most used',
      cell: ({ series, bytes }) =>
        series && sparkline(series.peak, Math.max(bytes, peakOf(series))),
    },
    { title: 'peak', cell: ({ series }) => series && formatBytes(peakOf(series)), right: true },
    { title: 'size', cell: (row) => row.size, right: true },
  ]);
}

function describeBlame(blame: RealBlame): string {
  const { host, domain, bytes, available, holders, omitted } = blame;
  return paragraphs(
    `${style.bold(`${host} domain ${domain}`)}  ${bar(bytes - available, bytes)}  ` +
      `${formatBytes(available)} of ${formatBytes(bytes)} left`,
    holdersTable(holders, blame.from, [{ title: 'allocation', cell: (row) => row.allocation }]) ||
      'No workload holds anything there.',
    omitted > 0 && `--top adds ${plural(omitted, 'smaller workload')}.`,
  );
}

function shiftsTable(shifts: readonly Shift[]): string {
  return table(shifts, [
    { title: 'workload', cell: (row) => plain(row.workload) },
    { title: 'tenant', cell: (row) => row.tenant },
    { title: 'domain', cell: (row) => row.domain, right: true },
    { title: 'before', cell: (row) => formatBytes(row.from), right: true },
    { title: 'after', cell: (row) => formatBytes(row.to), right: true },
    {
      title: 'change',
      cell: ({ from, to }) => signedChange(from, to),
      right: true,
    },
  ]);
}

function usageTable(rows: readonly RealUsageRow[]): string {
  return table(
    rows,
    [
      { title: 'tenant', cell: (row) => row.tenant ?? style.dim('(nobody)') },
      { title: 'domain', cell: (row) => row.domain, right: true },
      { title: 'GiB-hours', cell: (row) => row.gibHours.toFixed(3), right: true },
      { title: 'peak', cell: (row) => formatBytes(row.peakBytes), right: true },
    ],
    'Nothing was used in that period.',
  );
}
