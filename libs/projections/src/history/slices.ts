import type { Sql } from '../cache/cache.js';

/** Work that yields wherever it may be put aside. */
export type Pausable<Value> = Generator<void, Value, void>;

/** The longest that one transaction keeps other work waiting, give or take a step. */
const SLICE_MS = 25;

/** Carries one piece of work through as many transactions as it takes. */
export class Slices<Value> {
  private steps?: Iterator<void, Value, void>;
  private sql?: Sql;

  /** `begin` gets a function that gives the current transaction. */
  constructor(private readonly begin: (sql: () => Sql) => Iterator<void, Value, void>) {}

  /** The reader for the next slice. A second call means that the cache failed, so it restarts. */
  next(): (sql: Sql) => IteratorResult<void, Value> {
    let calls = 0;
    return (sql) => {
      this.sql = sql;
      if (calls++ > 0 || !this.steps) this.steps = this.begin(() => this.sql ?? sql);
      const end = performance.now() + SLICE_MS;
      for (;;) {
        const step = this.steps.next();
        if (step.done || performance.now() >= end) return step;
      }
    };
  }
}
