import { RefusalError } from '@domainset/domain';
import { pace } from '../../common/pace.js';
import { type Answer, answerTo, type WriteRequest } from '../../common/write-request.js';

const MOST_ORDERS_PER_APPEND = 512;

/** An answer, or what a bug threw in its place. */
export type Settlement = Answer | { readonly thrown: unknown };

export type Settlements = ReadonlyMap<WriteRequest, Settlement>;

interface Waiting {
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** The orders that wait for one host, and which of them go into an append. */
export class WriteQueue {
  /** Oldest first. */
  private readonly waiting = new Map<WriteRequest, Waiting>();
  private groupSize = MOST_ORDERS_PER_APPEND;
  private lastGroup: readonly WriteRequest[] = [];

  constructor(readonly host: string) {}

  get length(): number {
    return this.waiting.size;
  }

  join(order: WriteRequest): Promise<Answer> {
    return new Promise((resolve, reject) => this.waiting.set(order, { resolve, reject }));
  }

  /** The orders for the next append, less resting parties'. They stay in line until settled. */
  group(): readonly WriteRequest[] {
    const orders: WriteRequest[] = [];
    for (const order of pace.due(this.waiting.keys())) {
      if (orders.push(order) === this.groupSize) break;
    }
    return (this.lastGroup = orders);
  }

  settle(settlements: Settlements): void {
    for (const [order, settlement] of settlements) {
      const waiting = this.waiting.get(order);
      this.waiting.delete(order);
      if ('thrown' in settlement) waiting?.reject(settlement.thrown);
      else waiting?.resolve(settlement);
    }
  }

  /** Settles only the order that was last tried first. */
  toFirst(settlement: Settlement): Settlements {
    return toEach(this.lastGroup.slice(0, 1), settlement);
  }

  wonRace(): void {
    this.groupSize = Math.min(MOST_ORDERS_PER_APPEND, this.groupSize * 2);
  }

  /** A smaller group is decided before another writer gets in again. */
  lostRace(orders: number): void {
    this.groupSize = Math.ceil(orders / 2);
  }

  fail(error: unknown): void {
    // The store wrote nothing, and one order may be to blame: go on singly to find which.
    const isTooLarge = error instanceof RefusalError && error.code === 'E2BIG';
    if (isTooLarge && this.groupSize > 1) {
      this.groupSize = 1;
      return;
    }
    // After any other failure the append may have happened, so no order is decided again.
    const failure = error instanceof RefusalError ? answerTo(error) : { thrown: error };
    this.settle(isTooLarge ? this.toFirst(failure) : toEach([...this.waiting.keys()], failure));
  }
}

function toEach(orders: readonly WriteRequest[], settlement: Settlement): Settlements {
  return new Map(orders.map((order) => [order, settlement]));
}
