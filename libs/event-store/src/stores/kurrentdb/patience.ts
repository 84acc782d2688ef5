import type { Outage } from './failures.js';
import type { ServerSettings } from './settings.js';

/** Enough to get over a stale connection. */
const QUICK_ATTEMPTS = 3;
/** Long enough for an election. */
const PATIENT_TIMEOUTS = 3;

/** How long one call is tried: through an election, but not long at a lone server that is down. */
export class Patience {
  attempts = 0;
  private started = performance.now();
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
    const { timeoutMs } = this.settings;
    // The time that a read spent skipping, while the server was up, is no part of the outage.
    if (this.attempts++ === 0) this.started = Math.max(this.started, performance.now() - timeoutMs);
    if (outage.isLasting) return false;
    if (outage.isUnsettled) this.extend();
    const timeouts = (performance.now() - this.started) / timeoutMs;
    if (this.isExtended) return timeouts < PATIENT_TIMEOUTS;
    return timeouts < 1 && this.attempts < QUICK_ATTEMPTS;
  }
}
