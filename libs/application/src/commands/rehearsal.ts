import { RefusalError } from '@domainset/domain';
import type { HostStates } from '@domainset/projections';
import type { Environment } from '../environment.js';
import type { Bindings } from './bindings.js';
import { Draft } from './draft.js';
import { type Answer, answerTo, type Order } from './order.js';

/** A dry run: the writer's drafts, never appended. Each order sees those rehearsed before it. */
export class Rehearsal {
  private readonly drafts = new Map<string, Draft>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly states: HostStates,
    private readonly bindings: Bindings,
    private readonly environment: Environment,
  ) {}

  submit(order: Order): Promise<Answer> {
    const answer = this.turn
      .then(() => this.rehearse(order))
      .catch((error: unknown) => {
        if (error instanceof RefusalError) return answerTo(error);
        throw error;
      });
    this.turn = answer.catch(() => undefined);
    return answer;
  }

  private async rehearse(order: Order): Promise<Answer> {
    const { host } = order.command;
    const draft =
      this.drafts.get(host) ??
      new Draft(await this.states.latest(host), new Map(), this.environment);
    this.drafts.set(host, draft);
    for (const [key, binding] of await this.bindings.of(host, [order])) {
      draft.bindings.set(key, binding);
    }
    const answer = draft.decide(order);
    draft.records.length = 0;
    return answer;
  }
}
