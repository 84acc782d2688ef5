export type OnProgress = (done: number, total: number) => void;

/** The number of events in streams that end at these revisions. */
export function countEvents(lastRevisions: Iterable<number>): number {
  let events = 0;
  for (const revision of lastRevisions) events += revision + 1;
  return events;
}
