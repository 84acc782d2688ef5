import { useSyncExternalStore } from 'react';

type Place = 'localStorage' | 'sessionStorage';

/** A value that the browser keeps, for all tabs or for one. With storage off, it lasts until a reload. */
export class Stored {
  private value: string | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly key: string,
    private readonly place: Place = 'localStorage',
  ) {
    this.value = this.load();
    addEventListener('storage', (event) => {
      if (event.key === key && place === 'localStorage') this.announce(this.load());
    });
  }

  readonly get = (): string | undefined => this.value;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  set(value: string | undefined): void {
    ifAllowed(() => {
      if (value === undefined) window[this.place].removeItem(this.key);
      else window[this.place].setItem(this.key, value);
    });
    this.announce(value);
  }

  private load(): string | undefined {
    return ifAllowed(() => window[this.place].getItem(this.key));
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
