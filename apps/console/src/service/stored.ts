import { useSyncExternalStore } from 'react';

type Place = 'localStorage' | 'sessionStorage';

/** A value that the browser keeps. Where storage is switched off, it lasts until a reload. */
export class Stored {
  private value: string | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(private readonly key: string) {
    this.value = this.load();
    addEventListener('storage', (event) => {
      if (event.key === key) this.announce(this.load());
    });
  }

  readonly get = (): string | undefined => this.value;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  set(value: string | undefined, place: Place = 'localStorage'): void {
    ifAllowed(() => {
      sessionStorage.removeItem(this.key);
      if (value === undefined) localStorage.removeItem(this.key);
      else window[place].setItem(this.key, value);
    });
    this.announce(value);
  }

  private load(): string | undefined {
    return ifAllowed(() => sessionStorage.getItem(this.key) ?? localStorage.getItem(this.key));
  }

  private announce(value: string | undefined): void {
    this.value = value;
    for (const listener of this.listeners) listener();
  }
}

export function useStored(stored: Stored): string | undefined {
  return useSyncExternalStore(stored.subscribe, stored.get);
}

function ifAllowed<Value>(access: () => Value): NonNullable<Value> | undefined {
  try {
    return access() ?? undefined;
  } catch {
    return undefined;
  }
}
