interface State {
  running: number;
  /** Used as a FIFO queue: a Set keeps its order, and deletes in constant time. */
  readonly waiting: Set<{ readonly weight: number; readonly start: () => void }>;
}

/**
 * A weighted semaphore for each caller. Work beyond the capacity waits in that caller's own queue,
 * so it never waits in front of another caller's.
 */
export class KeyedSemaphore {
  private readonly byKey = new Map<string, State>();

  constructor(private readonly capacity: number) {}

  async run<Value>(key: string, weight: number, work: () => Promise<Value>): Promise<Value> {
    let state = this.byKey.get(key);
    if (!state) this.byKey.set(key, (state = { running: 0, waiting: new Set() }));
    const { waiting } = state;
    if (waiting.size === 0 && state.running + weight <= this.capacity) state.running += weight;
    else await new Promise<void>((start) => waiting.add({ weight, start }));
    try {
      return await work();
    } finally {
      state.running -= weight;
      this.advance(state);
      if (state.running === 0) this.byKey.delete(key);
    }
  }

  private advance(state: State): void {
    for (const next of state.waiting) {
      if (state.running + next.weight > this.capacity) return;
      state.waiting.delete(next);
      state.running += next.weight;
      next.start();
    }
  }
}
