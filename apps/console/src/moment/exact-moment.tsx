import { type ReactNode, useEffect } from 'react';
import { Link, useLocation } from 'wouter';
import { useAnswer } from '../service/answers.js';
import { Loaded, Loading } from '../ui/states.js';
import { changeParameters, useParameters } from './address.js';
import { isDate, isRevision } from './time.js';

/**
 * A link may give its moment as a Unix time, or as `03:12`. This puts the instant that the service
 * takes that for into the address, so that every page and every later link agree on it.
 */
export function ExactMoment({ children }: { readonly children: ReactNode }): ReactNode {
  const { at = '' } = useParameters();
  const [path] = useLocation();
  const host = /^\/hosts\/([^/]+)/.exec(path)?.[1];
  const isExact = at === '' || isRevision(at) || isDate(at);
  const query = useAnswer('time', { at, host }, { enabled: !isExact, once: true });
  const exact = isExact || query.isPlaceholderData ? undefined : query.data?.at;
  useEffect(() => {
    if (exact !== undefined) changeParameters({ at: exact });
  }, [exact]);
  if (isExact || exact === at) return children;
  return (
    <main className="gate">
      <div className="stack">
        <Loaded query={query}>{() => <Loading />}</Loaded>
        {query.isError && (
          <Link className="button primary" href={path}>
            Go live
          </Link>
        )}
      </div>
    </main>
  );
}
