import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { UnreachableError } from '@domainset/client';
import { type ErrorCode, RefusalError } from '@domainset/domain';
import { inOwnWords } from './labels.js';

const HEADINGS: Partial<Record<ErrorCode, string>> = {
  ENOENT: 'Not found',
  EPERM: 'This token may not see that',
  EINVAL: 'That cannot be answered',
  EIO: 'The service cannot answer',
};

export function hasCode(error: unknown, code: ErrorCode): error is RefusalError {
  return error instanceof RefusalError && error.code === code;
}

/** For `.catch`: turns "not found" into undefined, and rethrows any other error. */
export function ifMissing(error: unknown): undefined {
  if (hasCode(error, 'ENOENT')) return undefined;
  throw error;
}

export function Loading({ label = 'Loading' }: { readonly label?: string }): ReactNode {
  return (
    <div className="state loading" role="status">
      <span className="loading-bar" />
      {label}…
    </div>
  );
}

export function Empty(props: { readonly title: string; readonly children?: ReactNode }): ReactNode {
  return (
    <div className="state">
      <strong>{props.title}</strong>
      {props.children && <p>{props.children}</p>}
    </div>
  );
}

export function Failure(props: {
  readonly error: Error;
  readonly retry: () => unknown;
}): ReactNode {
  const { error, retry } = props;
  const heading = error instanceof RefusalError ? HEADINGS[error.code] : undefined;
  return (
    <div className="state" role="alert">
      <CircleAlert className="bad" />
      <strong>{heading ?? 'Something went wrong'}</strong>
      <p>{inOwnWords(error.message)}</p>
      <button type="button" className="button" onClick={() => void retry()}>
        Try again
      </button>
    </div>
  );
}

interface LoadedProps<Value> {
  readonly query: Pick<UseQueryResult<Value>, 'data' | 'error' | 'isPlaceholderData'> & {
    readonly refetch: () => unknown;
  };
  readonly label?: string;
  readonly children: (value: Value) => ReactNode;
}

/** Renders a query's data, error or loading state. Old data fades if the new is slow to load. */
export function Loaded<Value>({ query, label, children }: LoadedProps<Value>): ReactNode {
  const { data, error, refetch, isPlaceholderData } = query;
  // Keep the last data while the service is unreachable. The top bar reports the outage.
  if (error && (data === undefined || !(error instanceof UnreachableError))) {
    return <Failure error={error} retry={refetch} />;
  }
  if (data === undefined) return <Loading label={label} />;
  return (
    <div className="stack loaded" aria-busy={isPlaceholderData}>
      {children(data)}
    </div>
  );
}
