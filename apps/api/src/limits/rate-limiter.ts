import { LRUCache } from 'lru-cache';
import { Problem } from '../http/problem.js';

const MOST_BUCKETS = 100_000;

/**
 * A token bucket for each caller, which holds a second's worth. A large array may overdraw it, and
 * the caller then waits until that is paid back.
 */
export class RateLimiter {
  private readonly buckets = new LRUCache<string, { level: number; at: number }>({
    max: MOST_BUCKETS,
  });

  constructor(private readonly perSecond: number) {}

  /** Counts a request, or refuses it. */
  admit(key: string): void {
    const { perSecond } = this;
    const now = performance.now();
    let bucket = this.buckets.get(key);
    if (!bucket) this.buckets.set(key, (bucket = { level: perSecond, at: now }));
    bucket.level = Math.min(perSecond, bucket.level + ((now - bucket.at) / 1000) * perSecond);
    bucket.at = now;
    if (bucket.level < 1) {
      const seconds = Math.ceil((1 - bucket.level) / perSecond);
      throw Problem.busy(429, `You are going too fast (ratePerCaller is ${perSecond})`, seconds);
    }
    bucket.level--;
  }

  /** Counts the further commands of a request that was admitted. */
  charge(key: string, count: number): void {
    const bucket = this.buckets.get(key);
    if (bucket) bucket.level -= count;
  }
}
