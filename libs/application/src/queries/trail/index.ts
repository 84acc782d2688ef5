import type { QueryGroup } from '../group.js';
import { EventsHandler, EventsQuery } from './events.js';
import { FollowHandler, FollowQuery } from './follow.js';
import { GrantHandler, GrantQuery } from './grant.js';
import { Seeker } from './seeker.js';
import { Trail } from './trail.js';

export type { TrailEntry } from './filter.js';
export type { WaitOutcome } from './grant.js';

/** The events themselves. */
export const TRAIL = {
  queries: { events: EventsQuery, follow: FollowQuery, grant: GrantQuery },
  providers: [Trail, Seeker, EventsHandler, FollowHandler, GrantHandler],
} satisfies QueryGroup;
