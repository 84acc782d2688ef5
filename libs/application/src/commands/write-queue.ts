import { RefusalError } from '@domainset/domain';
import { type Answer, answerTo, type Order } from './order.js';

const MOST_ORDERS_PER_APPEND = 512;

/** An answer, or what a bug threw in its place. */
export type Settlement = Answer | { readonly thrown: unknown };

interface Waiting {
  readonly order: Order;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** The orders that wait for one host, and how many of them go into an append. */
export class WriteQueue {
  private readonly waiting: Waiting[] = [];
  private groupSize = MOST_ORDERS_PER_APPEND;

  constructor(readonly host: string) {}

  get length(): number {
    return this.waiting.length;
  }

  join(order: Order): Promise<Answer> {
    return new Promise((resolve, reject) => this.waiting.push({ order, resolve, reject }));
  }

  /** The orders for the next append. They stay in line until they are settled. */
  group(): Order[] {
    return this.waiting.slice(0, this.groupSize).map(({ order }) => order);
  }

  /** Answers the orders at the front. */
  settle(settlements: readonly Settlement[]): void {
    const settled = this.waiting.splice(0, settlements.length);
    settlements.forEach((settlement, index) => {
      if ('thrown' in settlement) settled[index]?.reject(settlement.thrown);
      else settled[index]?.resolve(settlement);
    });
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
    const settlement = error instanceof RefusalError ? answerTo(error) : { thrown: error };
    this.settle(Array.from({ length: isTooLarge ? 1 : this.length }, () => settlement));
  }
}
