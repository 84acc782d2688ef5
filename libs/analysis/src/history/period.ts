import type { Stretch } from '@domainset/projections';

/** Times in milliseconds, and the events between them on each host that matters, by name. */
export interface Period {
  readonly start: number;
  readonly end: number;
  readonly stretches: readonly Stretch[];
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString();
}
