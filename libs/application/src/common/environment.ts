import { randomUUID } from 'node:crypto';

/** How far two clocks may differ before one of them is doubted. */
export const CLOCK_SKEW_MS = 5 * 60_000;
/** How long a clock that has jumped ahead is doubted. That gives NTP time to set it right. */
export const SETTLING_MS = 10 * 60_000;

/** The clock and the source of ids, injected so that demos and simulations can supply theirs. */
export interface Environment {
  /** Milliseconds since the epoch. */
  now(): number;
  newId(): string;
  /** Whether the clock jumped ahead while this process ran, too recently to be trusted. */
  hasClockJumped?(): boolean;
}

export const SYSTEM_ENVIRONMENT: Environment = {
  now: Date.now,
  newId: randomUUID,
  hasClockJumped: watchForJumps(),
};

/** Detects jumps by comparing the wall clock with the monotonic one. */
export function watchForJumps(): () => boolean {
  const offsetNow = (): number => Date.now() - performance.now();
  let trusted = offsetNow();
  let jump: { readonly offset: number; readonly at: number } | undefined;
  return () => {
    const [offset, at] = [offsetNow(), performance.now()];
    if (offset - trusted <= CLOCK_SKEW_MS) jump = undefined;
    else if (!jump || Math.abs(offset - jump.offset) > CLOCK_SKEW_MS) jump = { offset, at };
    if (jump && at - jump.at < SETTLING_MS) return true;
    trusted = Math.max(trusted, offset);
    return false;
  };
}

/** Injection tokens for what has no class of its own. */
export const ENVIRONMENT = Symbol('Environment');
export const EVENT_STORE = Symbol('EventStore');
export const STORAGE = Symbol('Storage');
