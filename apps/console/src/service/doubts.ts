import {
  notifyManager,
  type QueryClient,
  type QueryKey,
  useQueryClient,
} from '@tanstack/react-query';
import { useCallback, useSyncExternalStore } from 'react';
import type { AnswerOf, InputOf, QueryName, Service } from '@domainset/application';

export type Ask = <Name extends QueryName>(
  name: Name,
  input: InputOf<Name>,
) => Promise<AnswerOf<Name>>;

interface QueryContext {
  readonly client: QueryClient;
  readonly queryKey: QueryKey;
  readonly signal: AbortSignal;
  readonly pageParam?: unknown;
}

/** The service's doubts about each cached query's answer. */
const DOUBTS = new WeakMap<object, readonly string[]>();

/** Runs `gather`, and stores the doubts that the service attaches to its answers. */
export async function withDoubts<Value>(
  service: Service,
  { client, queryKey, signal, pageParam }: QueryContext,
  gather: (ask: Ask) => Promise<Value>,
): Promise<Value> {
  const query = client.getQueryCache().find({ queryKey }) ?? {};
  const messages = pageParam === undefined ? [] : [...(DOUBTS.get(query) ?? [])];
  try {
    return await gather((name, input) =>
      service.ask(name, input, { signal, onDoubt: ({ message }) => messages.push(message) }),
    );
  } finally {
    if (!signal.aborted) DOUBTS.set(query, messages);
  }
}

/** Why the answers that are on the screen are partial or may be wrong. */
export function useDoubts(): string[] {
  const cache = useQueryClient().getQueryCache();
  const subscribe = useCallback(
    (onChange: () => void) => cache.subscribe(notifyManager.batchCalls(onChange)),
    [cache],
  );
  // The snapshot is a JSON string, because React compares snapshots by identity.
  const messages = useSyncExternalStore(subscribe, () => {
    const all = cache.findAll({ type: 'active' }).flatMap((query) => DOUBTS.get(query) ?? []);
    return JSON.stringify([...new Set(all)].sort());
  });
  return JSON.parse(messages) as string[];
}
