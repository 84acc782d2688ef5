import type { UseQueryResult } from '@tanstack/react-query';
import { useState } from 'react';

/**
 * Follows a moving moment with one request at a time. The moments passed meanwhile are never
 * asked for, so the picture keeps moving however slow the service is, and ends on the last one.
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
