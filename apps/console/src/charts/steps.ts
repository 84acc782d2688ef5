import type { History, HostView } from '@domainset/application';
import type { SetParameter } from '../moment/draft.js';
import { isRevision } from '../moment/time.js';
import { type Shortcuts, useShortcuts } from '../ui/shortcuts.js';

const LONG_STEP = 10;

/** The moment that a timeline points at, and its setter. */
export interface Position {
  readonly at: string | undefined;
  /** The host at that moment or, while it loads, at the previous one. */
  readonly shown: Pick<HostView, 'revision' | 'time'> | undefined;
  readonly onChange: SetParameter;
}

export interface Steps {
  readonly revision: number;
  readonly last: number;
  readonly by: (events: number) => void;
  readonly toMark: (direction: 1 | -1) => void;
  /** The keys that work while the slider has the focus. */
  readonly keys: Shortcuts;
}

/** Moves through a host's events. A step past the last one goes live. */
export function useSteps(
  { at, shown, onChange }: Position,
  { history, head = 0 }: { readonly history?: History; readonly head?: number } = {},
): Steps {
  // Count from `at`, not from `shown`, so that no key press is lost while the page lags behind.
  const revision = isRevision(at) ? Number(at) : (shown?.revision ?? head);
  const last = Math.max(head, shown?.revision ?? 0);
  const go = (to: number): void => onChange(to > last ? undefined : String(Math.max(0, to)));
  const by = (events: number): void => go(revision + events);
  const toMark = (direction: 1 | -1): void => {
    const marked = (history?.marks ?? []).map((mark) => mark.revision);
    if (direction > 0) go(Math.min(...marked.filter((each) => each > revision)));
    else go(Math.max(0, ...marked.filter((each) => each < revision)));
  };
  const anywhere: Shortcuts = {
    ArrowLeft: ({ shiftKey }) => by(shiftKey ? -LONG_STEP : -1),
    ArrowRight: ({ shiftKey }) => by(shiftKey ? LONG_STEP : 1),
    '[': () => toMark(-1),
    ']': () => toMark(1),
  };
  useShortcuts(anywhere);
  const keys = { ...anywhere, Home: () => go(0), End: () => go(Infinity) };
  return { revision, last, by, toMark, keys };
}
