import type { InputOf, LogEntry, OnDoubt } from '@domainset/application';
import { LOG_COLUMNS } from '@domainset/client';
import type { EventType } from '@domainset/domain';
import { UsageError } from '../../exit.js';
import { scopedVerb, scopeOf } from '../../list-verb.js';
import { atOption, type Verbs, wholeNumber } from '../../options.js';
import { csvPrinter } from '../../render/csv.js';
import { eventLine } from '../../render/events.js';
import { isRevision } from '../../render/time.js';
import { PAGE_ITEMS, type Session } from '../../session.js';

type Print = (entries: readonly LogEntry[]) => Promise<void>;
type Selection = InputOf<'events'>;

/** Bounds --last, whose events are held in memory to be reversed. */
const MOST_LAST = 100_000;

export const logVerb: Verbs = (program, session) => {
  scopedVerb(program, 'log', 'print the audit trail, an event a line', [
    'log --host db1 --from "2 hours ago"',
    'log --tenant acme --type AllocationDenied,PolicyAssigned --json',
    'log --last 20 --follow',
    'log --from "last month" --to "this month" --csv > audit.csv',
  ])
    .addOption(atOption())
    .option('--actor <actor>', "only this actor's commands")
    .option(
      '--type <types>',
      'only these types of event',
      (list) => list.split(/\s*,\s*/) as EventType[],
    )
    .option('--allocation <name>', 'only events about this allocation')
    .option('--from <when>', 'the first time or revision')
    .option('--to <when>', 'the last time or revision; the same as --at')
    .option('--last <count>', 'only so many of the newest events', wholeNumber)
    .option('-f, --follow', 'go on printing events as they happen, until Ctrl-C')
    .option('--csv', 'print CSV that is safe to open in a spreadsheet')
    .action(async (namedHost, namedTenant, options) => {
      const { host, tenant } = scopeOf(namedHost, namedTenant, options);
      const { actor, type, allocation, last } = options;
      checkOptions(options);
      const { from, to } = await session.range(options.from, options.to ?? options.at);
      const selection = { host, tenant, actor, type, allocation, from, to };
      const print = await printerFor(session, options.csv);
      if (options.follow) return follow(session, selection, last, print);
      for await (const entries of past(session, selection, last)) await print(entries);
    });
};

function checkOptions(options: { at?: string; to?: string; last?: number; follow?: true }): void {
  const { at, to, last = 0 } = options;
  if (at !== undefined && to !== undefined) {
    throw new UsageError('--to and --at mean the same here. Give one of them.');
  }
  if (options.follow && (to ?? at) !== undefined) {
    throw new UsageError('--follow has no end. Leave out --to and --at, or --follow.');
  }
  if (last > MOST_LAST) {
    throw new UsageError(`--last takes at most ${MOST_LAST}. For more, give --from.`);
  }
}

async function printerFor(session: Session, csv = false): Promise<Print> {
  if (csv) return csvPrinter(session, LOG_COLUMNS);
  return (entries) =>
    session.options.json
      ? session.output.jsonLines(entries.map(({ event }) => event))
      : session.output.print(entries.map(eventLine).join('\n'));
}

async function* past(
  session: Session,
  selection: Selection,
  last?: number,
): AsyncGenerator<readonly LogEntry[]> {
  if (last === undefined) {
    yield* session.pages('events', selection);
    return;
  }
  const newest: LogEntry[] = [];
  // Fetch one event even for --last 0, so that a wrong host or range is still refused.
  const limit = Math.min(Math.max(last, 1), PAGE_ITEMS);
  for await (const entries of session.pages('events', { ...selection, order: 'newest', limit })) {
    if (newest.push(...entries) >= last) break;
  }
  yield newest.slice(0, last).reverse();
}

/** Subscribes before reading past events, so none is missed, and skips those seen twice. */
async function follow(
  session: Session,
  selection: Selection,
  last: number | undefined,
  print: Print,
): Promise<void> {
  const { from, to, ...filter } = selection;
  const done = new AbortController();
  const signal = AbortSignal.any([session.interruption(), session.output.closed, done.signal]);
  const printed = new Map<string, number>();
  try {
    const onDoubt: OnDoubt = (doubt) => {
      session.doubt(doubt);
      void session.reportDoubts();
    };
    const live = await (await session.service()).ask('follow', filter, { signal, onDoubt });
    for await (const entries of past(session, selection, last)) {
      await print(entries);
      for (const { event } of entries) printed.set(event.host, event.revision);
      if (signal.aborted) return;
    }
    await session.reportDoubts();
    for await (const entry of live) {
      const { host, revision, time } = entry.event;
      const isEarly = from !== undefined && (isRevision(from) ? revision < +from : time < from);
      if (revision > (printed.get(host) ?? -1) && !isEarly) await print([entry]);
    }
  } catch (error) {
    if (!(signal.aborted && error instanceof Error && error.name === 'AbortError')) throw error;
  } finally {
    done.abort();
  }
}
