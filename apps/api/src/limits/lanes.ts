interface Lane {
  running: number;
  /** A Set keeps its order, and gives up its first member in constant time. */
  readonly waiting: Set<{ readonly weight: number; readonly start: () => void }>;
}

/**
 * Lets each caller have only so much work running. Its surplus waits in its own lane, in order,
 * and so never in front of another caller's.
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
