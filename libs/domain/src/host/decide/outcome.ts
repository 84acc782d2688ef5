import { type Refusal, refuse } from '../../refusal.js';
import type { HostEvent } from '../events.js';

/** What each command's decider returns. No events means that there was nothing to do. */
export type Outcome = readonly HostEvent[] | Refusal;

export function tooMany(owner: string, limit: number, things: string): Refusal {
  return refuse('E2BIG', `${owner} is at the limit of ${limit} ${things}. Remove some first.`);
}
