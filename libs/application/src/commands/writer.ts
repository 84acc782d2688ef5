import { setImmediate, setTimeout } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { RefusalError, refuse } from '@domainset/domain';
import { type EventStore, NO_HASH, StoreError } from '@domainset/event-store';
import { HostStates, type Tip } from '@domainset/projections';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../environment.js';
import { Bindings } from './bindings.js';
import { Draft } from './draft.js';
import type { Answer, Order } from './order.js';

const MOST_ORDERS_PER_APPEND = 512;
const MOST_CONFLICTS = 500;
const EAGER_RETRIES = 10;
const LONGEST_BACKOFF_MS = 50;
/** For this long after a host's last event, its state in memory is used without a read. */
const TRUSTED_MS = 2_000;

interface Waiting {
  readonly order: Order;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** An answer, or what a bug threw in its place. */
type Verdict = Answer | { readonly thrown: unknown };

/** The orders that wait for one host. */
interface Line {
  readonly waiting: Waiting[];
  /** Halved by a conflict, since a small group is decided before another writer gets in again. */
  groupSize: number;
}

/** Decides each host's orders in sequence. Those that wait together share one durable append. */
@Injectable()
export class Writer implements OnModuleDestroy {
  private readonly lines = new Map<string, Line>();
  private readonly draining = new Set<Promise<void>>();

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Bindings) private readonly bindings: Bindings,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** Resolves once the answer is durable. Orders for one host take effect in the order given. */
  submit(order: Order): Promise<Answer> {
    const { host } = order.command;
    return new Promise((resolve, reject) => {
      const line = this.lines.get(host) ?? this.openLine(host);
      line.waiting.push({ order, resolve, reject });
    });
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.draining);
  }

  private openLine(host: string): Line {
    const line: Line = { waiting: [], groupSize: MOST_ORDERS_PER_APPEND };
    this.lines.set(host, line);
    const drained = this.drain(host, line).finally(() => this.draining.delete(drained));
    this.draining.add(drained);
    return line;
  }

  private async drain(host: string, line: Line): Promise<void> {
    do {
      // Lets the orders that have already arrived join this append.
      await setImmediate();
      try {
        const verdicts = await this.commitGroup(host, line);
        const settled = line.waiting.splice(0, verdicts.length);
        for (const [index, verdict] of verdicts.entries()) {
          if ('thrown' in verdict) settled[index]?.reject(verdict.thrown);
          else settled[index]?.resolve(verdict);
        }
      } catch (error) {
        this.fail(line, error);
      }
    } while (line.waiting.length > 0);
    this.lines.delete(host);
  }

  /** The answers to as many orders from the front of the line as went into one append. */
  private async commitGroup(host: string, line: Line): Promise<Verdict[]> {
    let tip = this.recentTip(host) ?? (await this.states.latest(host));
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const orders = line.waiting.slice(0, line.groupSize).map(({ order }) => order);
      const draft = new Draft(tip, await this.bindings.of(host, orders), this.environment);
      const answers: Verdict[] = [];
      for (const order of orders) if (!draft.isFull) answers.push(verdictOn(order, draft));

      if (await this.confirm(host, draft)) {
        line.groupSize = Math.min(MOST_ORDERS_PER_APPEND, line.groupSize * 2);
        return answers;
      }
      line.groupSize = Math.ceil(answers.length / 2);
      if (conflicts >= EAGER_RETRIES) await setTimeout(Math.random() * LONGEST_BACKOFF_MS);
      tip = await this.states.latest(host);
    }
    const message = `Other writers kept changing ${host} first. Nothing was written. Try again.`;
    return [refuse('EAGAIN', message)];
  }

  /**
   * An append confirms a revision and not a hash. A server that was restored from a backup may
   * since have reached that revision by other events, so an idle host's state is checked first.
   */
  private recentTip(host: string): Tip | undefined {
    const tip = this.states.remembered(host);
    const age = tip ? Math.abs(this.environment.now() - Date.parse(tip.time)) : Infinity;
    return age < TRUSTED_MS ? tip : undefined;
  }

  /** Whether the draft was decided on the host's latest state. Even a refusal must have been. */
  private async confirm(host: string, { records, tip }: Draft): Promise<boolean> {
    if (records.length === 0) return ((await this.store.head(host))?.hash ?? NO_HASH) === tip.hash;
    if ((await this.store.append(records)) === 'conflict') return false;
    this.states.advance(tip);
    return true;
  }

  private fail(line: Line, error: unknown): void {
    // The store wrote nothing, and one order may be to blame: go on singly to find which.
    const isTooLarge = error instanceof RefusalError && error.code === 'E2BIG';
    if (isTooLarge && line.groupSize > 1) {
      line.groupSize = 1;
      return;
    }
    // After any other failure the append may have happened, so no order is decided again.
    for (const waiting of line.waiting.splice(0, isTooLarge ? 1 : Infinity)) {
      if (error instanceof RefusalError) waiting.resolve(answerTo(error));
      else waiting.reject(error);
    }
  }
}

/** An order that cannot be decided must not take down those that wait with it. */
function verdictOn(order: Order, draft: Draft): Verdict {
  try {
    return draft.decide(order);
  } catch (thrown) {
    return { thrown };
  }
}

export function answerTo(error: RefusalError): Answer {
  return error instanceof StoreError ? { ...error.refusal, unreachable: true } : error.refusal;
}
