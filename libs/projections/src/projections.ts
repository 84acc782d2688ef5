import type { Projection } from './cache/projector.js';
import { HISTORY_INDEX } from './history/history-index.js';
import { LIFETIMES } from './lifetimes/lifetimes.js';
import { HOLDINGS } from './occupancy/holdings.js';
import { REQUESTS } from './requests/requests.js';

/** Every per-host projection, for `rebuild` and `verify`. */
export const PROJECTIONS: readonly Projection[] = [HISTORY_INDEX, HOLDINGS, LIFETIMES, REQUESTS];
