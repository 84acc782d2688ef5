import { createContext, type ReactNode, use, useEffect, useMemo, useState } from 'react';
import { present } from '@domainset/domain';
import { useParameters } from './address.js';
import { type SetParameter, useDraftParameter } from './draft.js';
import { isRevision } from './time.js';

/** The moment that the whole console shows. */
export interface Moment {
  /** A time or, on a host's pages, one of its revisions. Absent while live. */
  readonly at?: string;
  /** The same as a time, which is all that means anything on another host. */
  readonly time?: string;
}

export interface MovingMoment extends Moment {
  readonly setAt: SetParameter;
  readonly setRevisionTime: (time: string | undefined) => void;
}

const Settled = createContext<Moment>({});
const Moving = createContext<MovingMoment | undefined>(undefined);

export function MomentProvider({ children }: { readonly children: ReactNode }): ReactNode {
  const [at, setAt] = useDraftParameter('at');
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

/** The moment in the address. It rests during a drag, so that links are not drawn at every frame. */
export function useMoment(): Moment {
  return use(Settled);
}

/** The moment under the hand, and the means to move it. */
export function useMovingMoment(): MovingMoment {
  return present(use(Moving), 'the moment');
}

/** A host's page tells when the revision that it shows happened, for as long as it shows it. */
export function useRevisionTime(time: string | undefined): void {
  const { setRevisionTime } = useMovingMoment();
  useEffect(() => {
    setRevisionTime(time);
    return () => setRevisionTime(undefined);
  }, [time, setRevisionTime]);
}
