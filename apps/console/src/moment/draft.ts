import { useCallback, useEffect, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import { changeParameters, useParameters } from './address.js';

const SETTLE_MS = 150;
/** Changes that follow each other more closely are one gesture, which Back undoes as a whole. */
const GESTURE_MS = 1_000;

export type SetParameter = (value: string | undefined) => void;

/** A URL parameter that changes fast. Writes are debounced, as browsers limit history updates. */
export function useDraftParameter(
  name: string,
  isUndoable = false,
): [string | undefined, SetParameter] {
  const settled = useParameters()[name];
  const [path] = useLocation();
  const [draft, setDraft] = useState<{ path: string; value?: string }>();
  const writtenAt = useRef(-Infinity);

  useEffect(() => {
    if (!draft) return undefined;
    const write = (): void => {
      const isNewGesture =
        draft.value === undefined || performance.now() - writtenAt.current > GESTURE_MS;
      writtenAt.current = performance.now();
      if (draft.path === path)
        changeParameters({ [name]: draft.value }, isUndoable && isNewGesture);
      setDraft((latest) => (latest === draft ? undefined : latest));
    };
    const timer = setTimeout(write, SETTLE_MS);
    // A click may leave the page, and Back must then find the value in the address.
    addEventListener('click', write, true);
    return () => {
      clearTimeout(timer);
      removeEventListener('click', write, true);
    };
  }, [draft, name, path, isUndoable]);

  const set = useCallback<SetParameter>((value) => setDraft({ path, value }), [path]);
  return [draft?.path === path ? draft.value : settled, set];
}
