import type { Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';

const FIRST_MS = 5_000;
const LONGEST_MS = 60_000;

/** The ledger has not refused, so it is worth asking again at once. */
export class OverdueError extends UnreachableError {}

/**
 * A service whose calls cannot hang, since hooks wait behind them. The time allowed doubles after each
 * call that overruns it, so a ledger that is merely slow is still reached. A write that overruns may
 * land all the same, which the next decision finds.
 */
export function withDeadlines(service: Service): Service {
  let allowedMs = FIRST_MS;
  const bounded = async <Value>(call: (signal: AbortSignal) => Promise<Value>): Promise<Value> => {
    const [started, overdue] = [performance.now(), new AbortController()];
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(new OverdueError(`The ledger did not answer in ${allowedMs / 1000} s.`));
        allowedMs = Math.min(2 * allowedMs, LONGEST_MS);
        overdue.abort();
      }, allowedMs);
    });
    try {
      const value = await Promise.race([deadline, call(overdue.signal)]);
      if (performance.now() - started < FIRST_MS / 10)
        allowedMs = Math.max(FIRST_MS, allowedMs - FIRST_MS / 10);
      return value;
    } finally {
      clearTimeout(timer);
    }
  };
  return {
    ...service,
    execute: (command, options) => bounded(() => service.execute(command, options)),
    // A call that brings a signal is a long poll, and has a deadline of its own.
    ask: (name, input, options) =>
      options?.signal
        ? service.ask(name, input, options)
        : bounded((signal) => service.ask(name, input, { ...options, signal })),
  };
}
