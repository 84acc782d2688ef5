import type { Projection } from './cache/projector.js';
import { REQUESTS } from './requests/requests.js';

/** Every per-host projection, for `rebuild` and `verify`. */
export const PROJECTIONS: readonly Projection[] = [REQUESTS];
