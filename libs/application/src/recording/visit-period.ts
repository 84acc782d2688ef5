import type { RecordingVisitor } from '@domainset/analysis';
import type { Gap } from '@domainset/domain';
import { gapAfter, type RecordingReader } from './recording-reader.js';
import type { StoredEntry } from './stored-entry.js';

export interface RecordingPeriod {
  readonly from: string;
  readonly to: string;
  readonly signal?: AbortSignal;
}

const MOST_GAPS = 1_000;

/** Passes a period of a recording to a visitor, and gives the first 1,000 gaps that overlap it. */
export async function visitPeriod(
  reader: RecordingReader,
  { from, to, signal }: RecordingPeriod,
  visitor: RecordingVisitor,
): Promise<Gap[]> {
  const gaps: Gap[] = from < reader.start ? [{ to: reader.start, cause: 'unrecorded' }] : [];
  const note = (gap: Gap | undefined): void => {
    const reaches = gap && (gap.from ?? '') < to && (gap.to === undefined || gap.to > from);
    if (reaches && gaps.length < MOST_GAPS) gaps.push(gap);
  };
  let last: StoredEntry | undefined;
  for await (const entries of reader.between(from, to)) {
    signal?.throwIfAborted();
    for (const entry of entries) {
      const gap = last && gapAfter(last, entry, to);
      if (last && gap) visitor.stop(Date.parse(last.time));
      note(gap);
      if (entry.time > to) {
        if (last && !gap) visitor.stop(Date.parse(to));
        return gaps;
      }
      if (entry.type === 'PictureTaken') visitor.take(entry.data.picture, Date.parse(entry.time));
      else visitor.change(entry.data, Date.parse(entry.time));
      last = entry;
    }
  }
  if (last) {
    visitor.stop(Date.parse(last.time));
    note(gapAfter(last, undefined, to));
  }
  return gaps;
}
