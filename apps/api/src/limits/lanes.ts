interface Lane {
  running: number;
  /** Used as a FIFO queue: a Set keeps its order, and deletes in constant time. */
  readonly waiting: Set<{ readonly weight: number; readonly start: () => void }>;
}

/**
 * A weighted semaphore for each caller. Work beyond the capacity waits in that caller's own queue,
 * so it never waits in front of another caller's.
 */
export class Lanes {
  private readonly lanes = new Map<string, Lane>();

  constructor(private readonly width: number) {}

  async run<Value>(party: string, weight: number, work: () => Promise<Value>): Promise<Value> {
    let lane = this.lanes.get(party);
    if (!lane) this.lanes.set(party, (lane = { running: 0, waiting: new Set() }));
    const { waiting } = lane;
    if (waiting.size === 0 && lane.running + weight <= this.width) lane.running += weight;
    else await new Promise<void>((start) => waiting.add({ weight, start }));
    try {
      return await work();
    } finally {
      lane.running -= weight;
      this.advance(lane);
      if (lane.running === 0) this.lanes.delete(party);
    }
  }

  private advance(lane: Lane): void {
    for (const next of lane.waiting) {
      if (lane.running + next.weight > this.width) return;
      lane.waiting.delete(next);
      lane.running += next.weight;
      next.start();
    }
  }
}
