import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { AnswerOf, InputOf, QueryName } from '@domainset/application';
import { type Ask, withDoubts } from './doubts.js';
import { useSession } from './session.js';

export type { Ask };

interface Options {
  readonly enabled?: boolean;
  /** Costly work, which new events do not start again. */
  readonly once?: boolean;
}

/** The last answer stays while the next loads, and a request that nobody awaits is aborted. */
export function useAnswers<Value>(
  key: readonly unknown[],
  gather: (ask: Ask) => Promise<Value>,
  { enabled = true, once = false }: Options = {},
): UseQueryResult<Value> {
  const { service } = useSession();
  return useQuery({
    queryKey: key,
    queryFn: (context) => withDoubts(service, context, gather),
    placeholderData: keepPreviousData,
    enabled,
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
