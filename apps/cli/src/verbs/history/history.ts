import { Option } from '@commander-js/extra-typings';
import type { History, HistoryMark, HistorySeries } from '@domainset/application';
import { formatBytes, plural } from '@domainset/domain';
import { type Verbs, wholeNumber } from '../../options.js';
import { sparkline, sparklineWidth } from '../../render/sparkline.js';
import { table } from '../../render/table.js';
import { paragraphs, style } from '../../render/text.js';
import {
  notWithReal,
  periodLine,
  type PeriodFilter,
  periodVerb,
  readPeriod,
  realOption,
} from './period.js';

const MARKS: Readonly<Record<HistoryMark['kind'], { label: string; sign: string }>> = {
  policy: { label: 'policies', sign: style.yellow('^') },
  denial: { label: 'denials', sign: style.red('x') },
  topology: { label: 'topology', sign: '+' },
};

export const historyVerb: Verbs = (program, session) => {
  periodVerb(program, 'history', 'chart occupancy over time, of a host or of a tenant', [
    'history db1 --from "2 days ago"',
    'history db1 --real --from "yesterday"',
    'history --tenant acme --from "last month"',
    'history db1 --by revision --buckets 500 --json',
  ])
    .addOption(realOption())
    .option('--buckets <count>', 'how many points (default: what fits)', wholeNumber)
    .addOption(
      new Option('--by <axis>', 'give each point equal time, or equal events').choices([
        'time',
        'revision',
      ] as const),
    )
    .option('--top <count>', 'how many tenants or hosts (default: 20)', wholeNumber)
    .action(async (host, tenant, options) => {
      const filter = await readPeriod(session, [host, tenant], options);
      const { buckets = session.options.json ? undefined : sparklineWidth(), by, top } = options;
      if (options.real) {
        notWithReal({ '--by': by });
        const { showRealHistory } = await import('./real.js');
        return showRealHistory(session, { ...filter, buckets, top });
      }
      const history = await session.ask('history', { ...filter, buckets, by, top });
      await session.show(history, () => describeHistory(history, filter));
    });
};

interface Row {
  readonly label: string;
  readonly line: string;
  readonly peak?: string;
  readonly end?: string;
  readonly size?: string;
}

function describeHistory(history: History, { host, tenant }: PeriodFilter): string {
  const { from, to, total, tenants, domains, hosts, omitted } = history;
  const rows = [
    seriesRow(tenant ?? host ?? '', total),
    ...domains.map((each) => seriesRow(`  domain ${each.domain}`, each, each.size)),
    ...hosts.map((each) => seriesRow(`  ${each.host}`, each)),
    ...(tenant === undefined ? tenants : []).map((each) => seriesRow(`  ${each.tenant}`, each)),
    ...markRows(history),
  ];
  const chart = table(rows, [
    { title: '', cell: (row) => row.label },
    { title: 'most held', cell: (row) => row.line },
    { title: 'peak', cell: (row) => row.peak, right: true },
    { title: 'at end', cell: (row) => row.end, right: true },
    { title: 'size', cell: (row) => row.size, right: true },
  ]);
  const others = plural(omitted, host === undefined ? 'smaller host' : 'smaller tenant');
  return paragraphs(`${periodLine(from, to)}\n${chart}`, omitted > 0 && `--top adds ${others}.`);
}

/** A domain is drawn against its size, and anything else against its own peak. */
function seriesRow(label: string, { peak, closing }: HistorySeries, size?: number): Row {
  const most = Math.max(...peak);
  return {
    label,
    line: sparkline(peak, Math.max(most, size ?? 0)),
    peak: formatBytes(most),
    end: formatBytes(closing.at(-1) ?? 0),
    size: size === 0 && most > 0 ? 'gone' : size === undefined ? undefined : formatBytes(size),
  };
}

function markRows({ buckets, marks }: History): Row[] {
  return Object.entries(MARKS).flatMap(([kind, { label, sign }]) => {
    const own = marks.filter((mark) => mark.kind === kind);
    const marked = new Set(own.map(({ bucket }) => bucket));
    const count = own.reduce((sum, mark) => sum + mark.count, 0);
    const line = buckets.map((_, bucket) => (marked.has(bucket) ? sign : ' ')).join('');
    return count === 0 ? [] : [{ label: `${label} (${count})`, line }];
  });
}
