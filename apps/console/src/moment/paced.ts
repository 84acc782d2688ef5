import type { UseQueryResult } from '@tanstack/react-query';
import { useState } from 'react';

/**
 * Follows a changing `at` with one request at a time. Values that pass while a request is under way
 * are skipped, so the page keeps updating however slow the service is, and ends on the last value.
 */
export function usePaced<Value>(
  at: string | undefined,
  useQueryAt: (at: string | undefined) => UseQueryResult<Value>,
): UseQueryResult<Value> {
  const [asked, setAsked] = useState(at);
  const query = useQueryAt(asked);
  if (asked !== at && !(query.isFetching && query.isPlaceholderData)) setAsked(at);
  return query;
}
