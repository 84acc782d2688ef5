import type { Projection } from './cache/projector.js';
import { LEDGER } from './ledger/ledger.js';
import { LIFETIMES } from './lifetimes/lifetimes.js';
import { REQUESTS } from './requests/requests.js';

/** Every per-host projection, for `rebuild` and `verify`. */
export const PROJECTIONS: readonly Projection[] = [LEDGER, LIFETIMES, REQUESTS];
