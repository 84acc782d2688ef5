/** A point in history: just after a host's revision, or after every event up to a time. */
export type Moment = { readonly revision: number } | { readonly time: string };

/** Whether an event, or a state, had come about by a moment. No moment means now. */
export function isBy(
  moment: Moment | undefined,
  point: { revision: number; time: string },
): boolean {
  if (!moment) return true;
  return 'revision' in moment ? point.revision <= moment.revision : point.time <= moment.time;
}
