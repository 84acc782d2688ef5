import type { NewRecord } from '../event-store.js';

/** The first record of an append, if it has one. A gap or a second stream is the caller's bug. */
export function firstOfAppend(records: readonly NewRecord[]): NewRecord | undefined {
  const [first] = records;
  if (first === undefined) return undefined;
  const consecutive = records.every(
    (record, index) => record.stream === first.stream && record.revision === first.revision + index,
  );
  if (!consecutive || first.revision < 0) {
    throw new Error('An append must hold consecutive records of one stream');
  }
  return first;
}
