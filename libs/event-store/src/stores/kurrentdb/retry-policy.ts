import type { Outage } from './failures.js';
import type { ServerSettings } from './settings.js';

/** Enough to replace a stale connection. */
const QUICK_ATTEMPTS = 3;
/** Long enough for an election. */
const EXTENDED_TIMEOUTS = 3;

/** Retries a call for as long as a leader election takes, but briefly if a single server is down. */
export class RetryPolicy {
  attempts = 0;
  private started = performance.now();
  private isExtended: boolean;

  constructor(private readonly settings: ServerSettings) {
    this.isExtended = settings.isCluster;
  }

  /** Retries for longer, as when a write may have arrived and its outcome is unknown. */
  extend(): void {
    this.isExtended = true;
  }

  /** Counts a failed attempt, and says whether to make another. */
  shouldRetry(outage: Outage): boolean {
    const { timeoutMs } = this.settings;
    // Time that a filtered read spent skipping events before the failure does not count.
    if (this.attempts++ === 0) this.started = Math.max(this.started, performance.now() - timeoutMs);
    if (outage.isPermanent) return false;
    if (outage.isNotReady) this.extend();
    const timeouts = (performance.now() - this.started) / timeoutMs;
    if (this.isExtended) return timeouts < EXTENDED_TIMEOUTS;
    return timeouts < 1 && this.attempts < QUICK_ATTEMPTS;
  }
}
