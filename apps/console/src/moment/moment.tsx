import { createContext, type ReactNode, use, useEffect, useMemo, useState } from 'react';
import { present } from '@domainset/domain';
import { useParameters } from './address.js';
import { type SetParameter, useDraftParameter } from './draft.js';
import { isRevision } from './time.js';

/** The moment that the whole console shows. */
export interface Moment {
  /** A time or, on a host's pages, one of its revisions. Absent while live. */
  readonly at?: string;
  /** `at` as a time, for links to other hosts, where a revision would mean something else. */
  readonly time?: string;
}

export interface MovingMoment extends Moment {
  readonly setAt: SetParameter;
  readonly setRevisionTime: (time: string | undefined) => void;
}

const Settled = createContext<Moment>({});
const Moving = createContext<MovingMoment | undefined>(undefined);

export function MomentProvider({ children }: { readonly children: ReactNode }): ReactNode {
  const [at, setAt] = useDraftParameter('at', true);
  const inAddress = useParameters().at;
  const [revisionTime, setRevisionTime] = useState<string>();
  const [time, settledTime] = [at, inAddress].map((each) =>
    isRevision(each) ? revisionTime : each,
  );
  const moving = useMemo(() => ({ at, time, setAt, setRevisionTime }), [at, time, setAt]);
  const settled = useMemo(() => ({ at: inAddress, time: settledTime }), [inAddress, settledTime]);
  return (
    <Settled value={settled}>
      <Moving value={moving}>{children}</Moving>
    </Settled>
  );
}

/** The moment in the URL. It does not change during a drag, so links do not render every frame. */
export function useMoment(): Moment {
  return use(Settled);
}

/** The moment that follows a drag at once, and its setters. */
export function useMovingMoment(): MovingMoment {
  return present(use(Moving), 'the moment');
}

/** Publishes the time of the revision that a page shows, for as long as the page is mounted. */
export function useRevisionTime(time: string | undefined): void {
  const { setRevisionTime } = useMovingMoment();
  useEffect(() => {
    setRevisionTime(time);
    return () => setRevisionTime(undefined);
  }, [time, setRevisionTime]);
}
