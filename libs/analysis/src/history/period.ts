import type { Stretch } from '@domainset/projections';

/** A span of time in milliseconds, with each relevant host's events in it, in order of name. */
export interface Period {
  readonly start: number;
  readonly end: number;
  readonly stretches: readonly Stretch[];
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString();
}
