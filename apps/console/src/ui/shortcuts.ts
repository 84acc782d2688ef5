import { useEffect, useEffectEvent } from 'react';

export type Shortcuts = Readonly<Record<string, (event: { shiftKey: boolean }) => void>>;

/** Binds keys on the whole page, except in form fields and scrollable areas. */
export function useShortcuts(shortcuts: Shortcuts): void {
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    const { target, key, altKey, ctrlKey, metaKey, defaultPrevented } = event;
    const isTaken = target instanceof Element && target.matches('input, select, textarea, .scroll');
    const action = shortcuts[key];
    if (!action || isTaken || defaultPrevented || altKey || ctrlKey || metaKey) return;
    event.preventDefault();
    action(event);
  });
  useEffect(() => {
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
}
