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

  acquire(key: string, amount: number): void {
    const { name, limits, ownLimit } = this;
    const own = (this.held.get(key) ?? 0) + amount;
    if (own > ownLimit) {
      throw Problem.busy(429, `You have too much under way (${name}PerCaller is ${ownLimit})`);
    }
    if (this.total + amount > limits[name]) {
      throw Problem.busy(503, `The service has too much under way (${name} is ${limits[name]})`);
    }
    this.held.set(key, own);
    this.total += amount;
  }

  release(key: string, amount: number): void {
    const own = (this.held.get(key) ?? 0) - amount;
    if (own > 0) this.held.set(key, own);
    else this.held.delete(key);
    this.total -= amount;
  }

  async during<Value>(key: string, amount: number, work: () => Promise<Value>): Promise<Value> {
    this.acquire(key, amount);
    try {
      return await work();
    } finally {
      this.release(key, amount);
    }
  }
}
