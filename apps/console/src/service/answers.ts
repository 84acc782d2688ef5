import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { AnswerOf, InputOf, QueryName } from '@domainset/application';
import { type Ask, withDoubts } from './doubts.js';
import { useSession } from './session.js';

export type { Ask };

interface Options {
  readonly enabled?: boolean;
  /** For a costly query: new events do not make it run again. */
  readonly once?: boolean;
  /** It runs again this often. */
  readonly everyMs?: number;
}

/** Keeps the last answer while the next loads. Aborts a request that is no longer needed. */
export function useAnswers<Value>(
  key: readonly unknown[],
  gather: (ask: Ask) => Promise<Value>,
  { enabled = true, once = false, everyMs }: Options = {},
): UseQueryResult<Value> {
  const { service } = useSession();
  return useQuery({
    queryKey: key,
    queryFn: (context) => withDoubts(service, context, gather),
    placeholderData: keepPreviousData,
    enabled,
    refetchInterval: everyMs,
    meta: { once },
  });
}

export function useAnswer<Name extends QueryName>(
  name: Name,
  input: InputOf<Name>,
  options?: Options,
): UseQueryResult<AnswerOf<Name>> {
  return useAnswers([name, input], (ask) => ask(name, input), options);
}
