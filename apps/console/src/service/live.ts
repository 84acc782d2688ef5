import { type QueryClient, useQueryClient } from '@tanstack/react-query';
import { useEffect, useState, useSyncExternalStore } from 'react';
import type { Service } from '@domainset/application';
import { ProblemError } from '@domainset/client';
import { recheckToken, useSession } from './session.js';

/** The next refresh waits for the last to finish, but only within these bounds. */
const LEAST_PAUSE_MS = 1_000;
const LONGEST_PAUSE_MS = 3_000;

const RETRY_MS = 2_000;

/** Refresh at least this often, since a silent agent or a dead service causes no event. */
const LONGEST_QUIET_MS = 10_000;

/** Keeps the visible queries up to date. Returns whether the service can be reached. */
export function useLiveUpdates(isLive: boolean, host?: string): boolean {
  const { service } = useSession();
  const cache = useQueryClient();
  const [isConnected, setConnected] = useState(true);
  // Browsers allow six connections to a server, so a hidden tab must not hold one open.
  const isVisible = useSyncExternalStore(onVisibilityChange, () => !document.hidden);

  useEffect(() => {
    if (!isLive || !isVisible) return undefined;
    const stop = new AbortController();
    void (async () => {
      while (!stop.signal.aborted) {
        try {
          await refreshUntilEvent({ service, cache, host }, stop.signal, () => setConnected(true));
        } catch (error) {
          recheckToken(cache, error);
          // A refusal, such as for a mistyped host, shows that the service can be reached.
          setConnected(error instanceof ProblemError);
          await pause(error instanceof ProblemError ? LONGEST_QUIET_MS : RETRY_MS);
        }
      }
    })();
    return () => stop.abort();
  }, [service, cache, host, isLive, isVisible]);

  return isConnected;
}

export function refresh(cache: QueryClient): Promise<void> {
  return cache.invalidateQueries(
    { predicate: ({ meta }) => !meta?.once },
    { cancelRefetch: false },
  );
}

/**
 * Subscribes before it refreshes, so that no event is missed. Unsubscribes at the first event, so
 * that a busy fleet causes at most one round of refreshes a second.
 */
async function refreshUntilEvent(
  { service, cache, host }: { service: Service; cache: QueryClient; host?: string },
  stop: AbortSignal,
  onConnected: () => void,
): Promise<void> {
  const unsubscribe = new AbortController();
  const signal = AbortSignal.any([stop, unsubscribe.signal, AbortSignal.timeout(LONGEST_QUIET_MS)]);
  try {
    const events = await service.ask('follow', { host }, { signal });
    onConnected();
    const nextEvent = events[Symbol.asyncIterator]().next();
    // A read already under way may predate the subscription, so refresh again when it ends.
    const underWay = cache.refetchQueries(
      { fetchStatus: 'fetching', predicate: ({ meta }) => !meta?.once },
      { cancelRefetch: false },
    );
    const refreshed = Promise.all([refresh(cache), underWay.then(() => refresh(cache))]);
    await Promise.all([
      nextEvent.then(() => unsubscribe.abort()),
      Promise.race([refreshed, pause(LONGEST_PAUSE_MS)]),
      pause(LEAST_PAUSE_MS),
    ]);
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    unsubscribe.abort();
  }
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener('visibilitychange', listener);
  return () => document.removeEventListener('visibilitychange', listener);
}
