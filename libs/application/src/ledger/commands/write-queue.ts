import { RefusalError } from '@domainset/domain';
import { pace } from '../../common/pace.js';
import { type Answer, answerTo, type WriteRequest } from '../../common/write-request.js';

const MOST_REQUESTS_PER_APPEND = 512;

/** An answer, or the unexpected exception that deciding threw. */
export type Settlement = Answer | { readonly thrown: unknown };

export type Settlements = ReadonlyMap<WriteRequest, Settlement>;

interface Waiting {
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** The requests that wait for one host. It picks those that go into each append. */
export class WriteQueue {
  /** Oldest first. */
  private readonly waiting = new Map<WriteRequest, Waiting>();
  private groupSize = MOST_REQUESTS_PER_APPEND;
  private lastGroup: readonly WriteRequest[] = [];

  constructor(readonly host: string) {}

  get length(): number {
    return this.waiting.size;
  }

  join(request: WriteRequest): Promise<Answer> {
    return new Promise((resolve, reject) => this.waiting.set(request, { resolve, reject }));
  }

  /** The requests for the next append, less throttled ones. They stay queued until settled. */
  group(): readonly WriteRequest[] {
    const requests: WriteRequest[] = [];
    for (const request of pace.ready(this.waiting.keys())) {
      if (requests.push(request) === this.groupSize) break;
    }
    return (this.lastGroup = requests);
  }

  settle(settlements: Settlements): void {
    for (const [request, settlement] of settlements) {
      const waiting = this.waiting.get(request);
      this.waiting.delete(request);
      if ('thrown' in settlement) waiting?.reject(settlement.thrown);
      else waiting?.resolve(settlement);
    }
  }

  /** A settlement for only the first request of the last group. */
  toFirst(settlement: Settlement): Settlements {
    return toEach(this.lastGroup.slice(0, 1), settlement);
  }

  wonRace(): void {
    this.groupSize = Math.min(MOST_REQUESTS_PER_APPEND, this.groupSize * 2);
  }

  /** Halves the group, so that it is more likely to be appended before another writer's. */
  lostRace(requests: number): void {
    this.groupSize = Math.ceil(requests / 2);
  }

  fail(error: unknown): void {
    // The store wrote nothing, and one request may be the cause. Go on one at a time to find it.
    const isTooLarge = error instanceof RefusalError && error.code === 'E2BIG';
    if (isTooLarge && this.groupSize > 1) {
      this.groupSize = 1;
      return;
    }
    // After any other failure the append may have happened, so no request is decided again.
    const failure = error instanceof RefusalError ? answerTo(error) : { thrown: error };
    this.settle(isTooLarge ? this.toFirst(failure) : toEach([...this.waiting.keys()], failure));
  }
}

function toEach(requests: readonly WriteRequest[], settlement: Settlement): Settlements {
  return new Map(requests.map((request) => [request, settlement]));
}
