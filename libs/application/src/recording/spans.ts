import { oldestKept, type RecordingChain } from '@domainset/event-store';
import type { StoredEntry } from './stored-entry.js';

/** Consecutive entries whose times rise. */
export interface Span {
  readonly first: StoredEntry;
  readonly last: StoredEntry;
}

/**
 * The kept entries in order of time, as spans that do not overlap. There is one span unless a clock
 * was once wrong. Then the entries of one era lie in a gap of another, and split it in two.
 */
export async function spansUpTo(
  chain: RecordingChain<StoredEntry>,
  head: StoredEntry,
): Promise<Span[]> {
  const oldest = oldestKept(head);
  const eras: Span[] = [];
  for (let last = head; ; last = await chain.at(last.revision - last.era - 1)) {
    const first = await chain.at(Math.max(oldest, last.revision - last.era));
    eras.unshift({ first, last });
    if (first.revision === oldest) break;
  }
  let spans: Span[] = [];
  for (const era of eras) spans = await merge(chain, spans, era);
  return spans;
}

/** Binary search for the last entry that passes. Those that pass must be a non-empty prefix. */
export async function lastWhere(
  chain: RecordingChain<StoredEntry>,
  { first, last }: Span,
  passes: (entry: StoredEntry) => boolean,
): Promise<StoredEntry> {
  if (passes(last)) return last;
  let [found, beyond] = [first, last.revision];
  while (beyond - found.revision > 1) {
    const middle = await chain.at(Math.floor((found.revision + beyond) / 2));
    if (passes(middle)) found = middle;
    else beyond = middle.revision;
  }
  return found;
}

/** Earlier releases let two eras record the same time. The later era is shown for that time. */
async function merge(
  chain: RecordingChain<StoredEntry>,
  spans: readonly Span[],
  era: Span,
): Promise<Span[]> {
  const merged: (Span | undefined)[] = [];
  let rest: Span | undefined = era;
  for (const span of spans) {
    const [earlier, later] = await split(chain, rest, (time) => time < span.first.time);
    const [before] = await split(chain, span, (time) => !later || time < later.first.time);
    const [, after] = await split(chain, span, (time) => !later || time <= later.last.time);
    const resumes = after?.first.type === 'PictureTaken';
    merged.push(earlier, before, ...(resumes ? [later, after] : []));
    rest = resumes ? undefined : later;
  }
  return [...merged, rest].filter((span) => span !== undefined);
}

async function split(
  chain: RecordingChain<StoredEntry>,
  span: Span | undefined,
  isBefore: (time: string) => boolean,
): Promise<readonly [before?: Span, rest?: Span]> {
  if (!span || !isBefore(span.first.time)) return [undefined, span];
  if (isBefore(span.last.time)) return [span];
  const last = await lastWhere(chain, span, ({ time }) => isBefore(time));
  const next = await chain.at(last.revision + 1);
  return [
    { first: span.first, last },
    { first: next, last: span.last },
  ];
}
