import { useCallback, useEffect, useState } from 'react';
import { useLocation } from 'wouter';
import { changeParameters, useParameters } from './address.js';

const SETTLE_MS = 150;

export type SetParameter = (value: string | undefined) => void;

/** A URL parameter that changes fast. Writes are debounced, as browsers limit history updates. */
export function useDraftParameter(name: string): [string | undefined, SetParameter] {
  const settled = useParameters()[name];
  const [path] = useLocation();
  const [draft, setDraft] = useState<{ path: string; value?: string }>();

  useEffect(() => {
    if (!draft) return undefined;
    const timer = setTimeout(() => {
      if (draft.path === path) changeParameters({ [name]: draft.value });
      setDraft((latest) => (latest === draft ? undefined : latest));
    }, SETTLE_MS);
    return () => clearTimeout(timer);
  }, [draft, name, path]);

  const set = useCallback<SetParameter>((value) => setDraft({ path, value }), [path]);
  return [draft?.path === path ? draft.value : settled, set];
}
