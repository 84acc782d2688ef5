import type { InputOf, UsageDimension, UsageReport, UsageRow } from '@domainset/application';
import type { CsvColumns } from '@domainset/client';
import { formatBytes } from '@domainset/domain';
import type { Verbs } from '../../options.js';
import { csvPrinter } from '../../render/csv.js';
import { table } from '../../render/table.js';
import { formatTime } from '../../render/time.js';
import { PAGE_ITEMS, type Session } from '../../session.js';
import { notWithReal, periodLine, periodVerb, readPeriod, realOption } from './period.js';

type BilledRow = UsageRow & Pick<UsageReport, 'from' | 'to'>;

const CSV_COLUMNS: CsvColumns<BilledRow> = {
  from: (row) => row.from,
  to: (row) => row.to,
  tenant: (row) => row.tenant,
  host: (row) => row.host,
  domain: (row) => row.domain,
  gib_hours: (row) => row.gibHours.toFixed(9),
  byte_milliseconds: (row) => row.byteMilliseconds,
  peak_bytes: (row) => row.peakBytes,
  peak_at: (row) => row.peakAt,
};

export const usageVerb: Verbs = (program, session) => {
  periodVerb(program, 'usage', 'total the GiB-hours and the peak of each tenant, for chargeback', [
    'usage --from "last month" --to "this month"',
    'usage --by tenant,host --from 2026-03-01 --to 2026-04-01 --csv > march.csv',
    'usage db1 --by domain',
  ])
    .addOption(realOption())
    .option(
      '--by <columns>',
      'what gets a row: any of tenant, host and domain (default: tenant)',
      (list) => list.split(/\s*,\s*/) as UsageDimension[],
    )
    .option('--csv', 'print CSV that is safe to open in a spreadsheet')
    .action(async (host, tenant, options) => {
      const filter = await readPeriod(session, [host, tenant], options);
      if (options.real) {
        notWithReal({ '--by': options.by });
        const { showRealUsage } = await import('./real.js');
        return showRealUsage(session, filter, options.csv ?? false);
      }
      const printCsv = options.csv && (await csvPrinter(session, CSV_COLUMNS));
      const report = await wholeReport(session, { ...filter, by: options.by });
      const { from, to, items } = report;
      if (printCsv) await printCsv(items.map((row) => ({ ...row, from, to })));
      else await session.show(report, () => `${periodLine(from, to)}\n${usageTable(items)}`);
    });
};

async function wholeReport(session: Session, input: InputOf<'usage'>): Promise<UsageReport> {
  const items: UsageRow[] = [];
  for (let after: string | undefined; ;) {
    const { next, ...page } = await session.ask('usage', { ...input, limit: PAGE_ITEMS, after });
    items.push(...page.items);
    if (next === undefined) return { ...page, items };
    after = next;
  }
}

function usageTable(rows: readonly UsageRow[]): string {
  return table(
    rows,
    [
      { title: 'tenant', cell: (row) => row.tenant },
      { title: 'host', cell: (row) => row.host },
      { title: 'domain', cell: (row) => row.domain, right: true },
      { title: 'GiB-hours', cell: (row) => row.gibHours.toFixed(3), right: true },
      { title: 'in huge pages', cell: (row) => row.hugeGibHours?.toFixed(3), right: true },
      { title: 'peak', cell: (row) => formatBytes(row.peakBytes), right: true },
      { title: 'reached', cell: (row) => formatTime(row.peakAt) },
    ],
    'Nothing was held in that period.',
  );
}
