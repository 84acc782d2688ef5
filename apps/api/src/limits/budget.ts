import { Problem } from '../http/problem.js';
import type { Limits } from './limits.js';

/** Limits how much of a resource is held at once, by each caller and by all together. */
export class Budget {
  total = 0;
  private readonly held = new Map<string, number>();
  private readonly ownLimit: number;

  constructor(
    private readonly name: 'queued' | 'bufferedBytes' | 'streams',
    private readonly limits: Limits,
  ) {
    this.ownLimit = limits[`${name}PerCaller`];
  }

  take(party: string, amount: number): void {
    const { name, limits, ownLimit } = this;
    const own = (this.held.get(party) ?? 0) + amount;
    if (own > ownLimit) {
      throw Problem.busy(429, `You have too much under way (${name}PerCaller is ${ownLimit})`);
    }
    if (this.total + amount > limits[name]) {
      throw Problem.busy(503, `The service has too much under way (${name} is ${limits[name]})`);
    }
    this.held.set(party, own);
    this.total += amount;
  }

  giveBack(party: string, amount: number): void {
    const own = (this.held.get(party) ?? 0) - amount;
    if (own > 0) this.held.set(party, own);
    else this.held.delete(party);
    this.total -= amount;
  }

  async during<Value>(party: string, amount: number, work: () => Promise<Value>): Promise<Value> {
    this.take(party, amount);
    try {
      return await work();
    } finally {
      this.giveBack(party, amount);
    }
  }
}
