import type { QueryGroup } from '../group.js';
import { EventsHandler, EventsQuery } from './events.js';
import { FollowHandler, FollowQuery } from './follow.js';
import { GrantHandler, GrantQuery } from './grant.js';
import { LogEntries } from './log-entries.js';
import { PositionFinder } from './position-finder.js';

export type { LogEntry } from './filter.js';
export type { WaitOutcome } from './grant.js';

/** The events themselves. */
export const LOG = {
  queries: { events: EventsQuery, follow: FollowQuery, grant: GrantQuery },
  providers: [LogEntries, PositionFinder, EventsHandler, FollowHandler, GrantHandler],
} satisfies QueryGroup;
