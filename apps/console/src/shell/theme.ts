import { useSyncExternalStore } from 'react';
import { Stored, useStored } from '../service/stored.js';

export type Theme = 'light' | 'dark';

const CHOICE = new Stored('domainset.theme');
const PREFERS_DARK = matchMedia('(prefers-color-scheme: dark)');

export function applyTheme(): void {
  const apply = (): void => {
    document.documentElement.dataset.theme = CHOICE.get() ?? '';
  };
  apply();
  CHOICE.subscribe(apply);
}

/** The user's choice of theme, or else the system's. */
export function useTheme(): Theme {
  const prefersDark = useSyncExternalStore(onPreferenceChange, () => PREFERS_DARK.matches);
  const choice = useStored(CHOICE);
  return (choice === undefined ? prefersDark : choice === 'dark') ? 'dark' : 'light';
}

export function chooseTheme(theme: Theme): void {
  CHOICE.set(theme);
}

function onPreferenceChange(listener: () => void): () => void {
  PREFERS_DARK.addEventListener('change', listener);
  return () => PREFERS_DARK.removeEventListener('change', listener);
}
