import {
  keepPreviousData,
  useInfiniteQuery,
  type UseInfiniteQueryResult,
} from '@tanstack/react-query';
import type { Page } from '@domainset/application';
import { type Ask, withDoubts } from './doubts.js';
import { useSession } from './session.js';

/** A long list, which grows by a page on request. */
export function usePages<Item>(
  key: readonly unknown[],
  readPage: (ask: Ask, after: string | undefined) => Promise<Page<Item>>,
): UseInfiniteQueryResult<Item[]> {
  const { service } = useSession();
  return useInfiniteQuery({
    queryKey: key,
    queryFn: (context) => withDoubts(service, context, (ask) => readPage(ask, context.pageParam)),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: ({ next }) => next,
    select: ({ pages }) => pages.flatMap(({ items }) => items),
    placeholderData: keepPreviousData,
  });
}
