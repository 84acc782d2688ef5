import { setImmediate, setTimeout } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { refuse } from '@domainset/domain';
import { type EventStore, NO_HASH } from '@domainset/event-store';
import { HostStates, type Tip } from '@domainset/projections';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../environment.js';
import { Bindings } from './bindings.js';
import { Draft } from './draft.js';
import { Line, type Verdict } from './line.js';
import type { Answer, Order } from './order.js';

const MOST_CONFLICTS = 500;
const EAGER_RETRIES = 10;
const LONGEST_BACKOFF_MS = 50;
/** For this long after a host's last event, its state in memory is used without a read. */
const TRUSTED_MS = 2_000;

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
    return (this.lines.get(host) ?? this.openLine(host)).join(order);
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.draining);
  }

  private openLine(host: string): Line {
    const line = new Line(host);
    this.lines.set(host, line);
    const drained = this.drain(line).finally(() => this.draining.delete(drained));
    this.draining.add(drained);
    return line;
  }

  private async drain(line: Line): Promise<void> {
    do {
      // Lets the orders that have already arrived join this append.
      await setImmediate();
      try {
        line.settle(await this.commitGroup(line));
      } catch (error) {
        line.fail(error);
      }
    } while (line.length > 0);
    this.lines.delete(line.host);
  }

  /** The answers to as many orders from the front of the line as went into one append. */
  private async commitGroup(line: Line): Promise<Verdict[]> {
    const { host } = line;
    let tip = this.recentTip(host) ?? (await this.states.latest(host));
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const orders = line.group();
      const draft = new Draft(tip, await this.bindings.of(host, orders), this.environment);
      const verdicts: Verdict[] = [];
      for (const order of orders) if (!draft.isFull) verdicts.push(verdictOn(order, draft));

      if (await this.confirm(host, draft)) {
        line.wonRace();
        return verdicts;
      }
      line.lostRace(verdicts.length);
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
}

/** An order that cannot be decided must not take down those that wait with it. */
function verdictOn(order: Order, draft: Draft): Verdict {
  try {
    return draft.decide(order);
  } catch (thrown) {
    return { thrown };
  }
}
