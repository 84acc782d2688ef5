import { Inject, Injectable } from '@nestjs/common';
import type { Caller } from '@domainset/application';
import { type Settings, SETTINGS } from '../settings.js';
import { Budget } from './budget.js';
import { KeyedSemaphore } from './keyed-semaphore.js';
import { RateLimiter } from './rate-limiter.js';

/** Per caller: enough to fill one append, and few enough that other callers wait little. */
export const COMMANDS_AT_ONCE = 256;
const READS_AT_ONCE = 4;

/** Limits are counted under this key. All of a tenant's tokens share one. */
export function limitKeyOf(caller: Caller): string {
  return caller.role === 'tenant' ? caller.tenant : caller.actor;
}

/** Everything that keeps one caller from crowding out the others. */
@Injectable()
export class Limiters {
  readonly rate: RateLimiter;
  readonly queued: Budget;
  readonly bufferedBytes: Budget;
  readonly streams: Budget;
  readonly writes = new KeyedSemaphore(COMMANDS_AT_ONCE);
  private readonly reads = new KeyedSemaphore(READS_AT_ONCE);

  constructor(@Inject(SETTINGS) { limits }: Settings) {
    this.rate = new RateLimiter(limits.ratePerCaller);
    this.queued = new Budget('queued', limits);
    this.bufferedBytes = new Budget('bufferedBytes', limits);
    this.streams = new Budget('streams', limits);
  }

  read<Value>(caller: Caller, work: () => Promise<Value>): Promise<Value> {
    const key = limitKeyOf(caller);
    return this.queued.during(key, 1, () => this.reads.run(key, 1, work));
  }
}
