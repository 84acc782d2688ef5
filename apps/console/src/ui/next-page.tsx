import type { UseInfiniteQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';

export function NextPage(props: { query: UseInfiniteQueryResult; label: string }): ReactNode {
  const { hasNextPage, isFetchingNextPage, fetchNextPage } = props.query;
  if (!hasNextPage) return null;
  return (
    <button
      className="button more"
      disabled={isFetchingNextPage}
      onClick={() => void fetchNextPage()}
    >
      {props.label}
    </button>
  );
}
