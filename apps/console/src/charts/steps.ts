import type { HostView, RecordedPicture } from '@domainset/application';
import type { SetParameter } from '../moment/draft.js';
import { isDate, isRevision } from '../moment/time.js';
import { type Shortcuts, useShortcuts } from '../ui/shortcuts.js';
import type { TimelineData } from './timeline-data.js';

const LONG_STEP = 10;

/** The moment that a timeline points at, and its setter. */
export interface Position {
  readonly at: string | undefined;
  /** The host at that moment or, while it loads, at the previous one. */
  readonly shown: Pick<HostView, 'revision' | 'time'> | undefined;
  /** When real use changed before and after the moment. Absent with no recording. */
  readonly recorded?: Pick<RecordedPicture, 'previous' | 'next'>;
  readonly onChange: SetParameter;
}

export interface Steps {
  readonly revision: number;
  readonly last: number;
  readonly by: (events: number) => void;
  readonly toMark: (direction: 1 | -1) => void;
  readonly toSample: (direction: 1 | -1) => void;
  /** The keys that work while the slider has the focus. */
  readonly keys: Shortcuts;
}

/** An event that is marked, or an incident, which has no revision. */
interface Stop {
  readonly at: string;
  readonly time: number;
  readonly revision?: number;
}

/** Moves through a host's events, marks and recording. A step past the last goes live. */
export function useSteps(
  { at, shown, recorded, onChange }: Position,
  { history, incidents, head = 0 }: Partial<TimelineData> = {},
): Steps {
  // Count from `at`, not from `shown`, so that no key press is lost while the page lags behind.
  const revision = isRevision(at) ? Number(at) : (shown?.revision ?? head);
  const last = Math.max(head, shown?.revision ?? 0);
  const go = (to: number): void => onChange(to > last ? undefined : String(Math.max(0, to)));
  // A time, like the present, lies after its revision, so the first step back is onto that.
  const by = (events: number): void =>
    go(revision + events + Number(events < 0 && !isRevision(at)));
  const toMark = (direction: 1 | -1): void => {
    const stops: Stop[] = [
      ...(history?.marks ?? []).map((each) => ({
        at: `${each.revision}`,
        time: Date.parse(each.time),
        revision: each.revision,
      })),
      ...(incidents?.items ?? []).map(({ time }) => ({ at: time, time: Date.parse(time) })),
    ];
    const time = at === undefined ? Infinity : Date.parse(isDate(at) ? at : (shown?.time ?? ''));
    const here = stops.find((each) => each.at === at) ?? {
      time,
      revision: isRevision(at) ? revision : undefined,
    };
    const [next] = stops
      .filter((each) => direction * compare(each, here) > 0)
      .sort((a, b) => direction * compare(a, b));
    onChange(next?.at ?? (direction > 0 ? undefined : '0'));
  };
  const toSample = (direction: 1 | -1): void => {
    const to = direction > 0 ? recorded?.next : recorded?.previous;
    if (recorded && (to !== undefined || direction > 0)) onChange(to);
  };
  const anywhere: Shortcuts = {
    ArrowLeft: ({ shiftKey }) => by(shiftKey ? -LONG_STEP : -1),
    ArrowRight: ({ shiftKey }) => by(shiftKey ? LONG_STEP : 1),
    '[': () => toMark(-1),
    ']': () => toMark(1),
    ',': () => toSample(-1),
    '.': () => toSample(1),
  };
  useShortcuts(anywhere);
  const keys = { ...anywhere, Home: () => go(0), End: () => go(Infinity) };
  return { revision, last, by, toMark, toSample, keys };
}

function compare(a: Omit<Stop, 'at'>, b: Omit<Stop, 'at'>): number {
  return a.revision === undefined || b.revision === undefined
    ? a.time - b.time
    : a.revision - b.revision;
}
