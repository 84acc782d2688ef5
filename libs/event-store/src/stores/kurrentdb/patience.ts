import type { Outage } from './failures.js';
import type { ServerSettings } from './settings.js';

/** Enough to get over a stale connection. */
const QUICK_ATTEMPTS = 3;
/** Long enough for an election. */
const PATIENT_TIMEOUTS = 3;

/** How long one call is tried: through an election, but not long at a lone server that is down. */
export class Patience {
  attempts = 0;
  private readonly started = performance.now();
  private isExtended: boolean;

  constructor(private readonly settings: ServerSettings) {
    this.isExtended = settings.isCluster;
  }

  /** For a write that may have arrived, whose outcome is worth pursuing. */
  extend(): void {
    this.isExtended = true;
  }

  /** Counts a failed attempt, and says whether to make another. */
  outlasts(outage: Outage): boolean {
    this.attempts++;
    if (outage.isUnsettled) this.extend();
    const timeouts = (performance.now() - this.started) / this.settings.timeoutMs;
    if (this.isExtended) return timeouts < PATIENT_TIMEOUTS;
    return timeouts < 1 && this.attempts < QUICK_ATTEMPTS;
  }
}
