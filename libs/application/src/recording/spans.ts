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
  track: RecordingChain<StoredEntry>,
  head: StoredEntry,
): Promise<Span[]> {
  const oldest = oldestKept(head);
  const eras: Span[] = [];
  for (let last = head; ; last = await track.at(last.revision - last.era - 1)) {
    const first = await track.at(Math.max(oldest, last.revision - last.era));
    eras.unshift({ first, last });
    if (first.revision === oldest) break;
  }
  let spans: Span[] = [];
  for (const era of eras) spans = await merge(track, spans, era);
  return spans;
}

/** A binary search. The span's first entry must pass, and none after one that fails. */
export async function lastWhere(
  track: RecordingChain<StoredEntry>,
  { first, last }: Span,
  passes: (entry: StoredEntry) => boolean,
): Promise<StoredEntry> {
  if (passes(last)) return last;
  let [found, beyond] = [first, last.revision];
  while (beyond - found.revision > 1) {
    const middle = await track.at(Math.floor((found.revision + beyond) / 2));
    if (passes(middle)) found = middle;
    else beyond = middle.revision;
  }
  return found;
}

/** Earlier releases let two eras record the same time. The later era is shown for that time. */
async function merge(
  track: RecordingChain<StoredEntry>,
  spans: readonly Span[],
  era: Span,
): Promise<Span[]> {
  const merged: (Span | undefined)[] = [];
  let rest: Span | undefined = era;
  for (const span of spans) {
    const [earlier, later] = await split(track, rest, (time) => time < span.first.time);
    const [before] = await split(track, span, (time) => !later || time < later.first.time);
    const [, after] = await split(track, span, (time) => !later || time <= later.last.time);
    const resumes = after?.first.type === 'PictureTaken';
    merged.push(earlier, before, ...(resumes ? [later, after] : []));
    rest = resumes ? undefined : later;
  }
  return [...merged, rest].filter((span) => span !== undefined);
}

async function split(
  track: RecordingChain<StoredEntry>,
  span: Span | undefined,
  isBefore: (time: string) => boolean,
): Promise<readonly [before?: Span, rest?: Span]> {
  if (!span || !isBefore(span.first.time)) return [undefined, span];
  if (isBefore(span.last.time)) return [span];
  const last = await lastWhere(track, span, ({ time }) => isBefore(time));
  const next = await track.at(last.revision + 1);
  return [
    { first: span.first, last },
    { first: next, last: span.last },
  ];
}
