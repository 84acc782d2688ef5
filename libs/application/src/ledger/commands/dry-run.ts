import { RefusalError } from '@domainset/domain';
import type { HostStates } from '@domainset/projections';
import type { Environment } from '../../common/environment.js';
import { pace } from '../../common/pace.js';
import { type Answer, answerTo, type WriteRequest } from '../../common/write-request.js';
import type { Bindings } from './bindings.js';
import { PendingAppend } from './pending-append.js';

/** A dry run: the writer's drafts, never appended. Each order sees those rehearsed before it. */
export class DryRun {
  private readonly appends = new Map<string, PendingAppend>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly states: HostStates,
    private readonly bindings: Bindings,
    private readonly environment: Environment,
  ) {}

  submit(order: WriteRequest): Promise<Answer> {
    const answer = this.turn
      .then(() => this.rehearse(order))
      .catch((error: unknown) => {
        if (error instanceof RefusalError) return answerTo(error);
        throw error;
      });
    this.turn = answer.catch(() => undefined);
    return answer;
  }

  private async rehearse(order: WriteRequest): Promise<Answer> {
    const { host } = order.command;
    const pending =
      this.appends.get(host) ??
      new PendingAppend(await this.states.latest(host), new Map(), this.environment);
    this.appends.set(host, pending);
    for (const [key, binding] of await this.bindings.of(host, [order])) {
      pending.bindings.set(key, binding);
    }
    const answer = await pace.inTurn(order.party, () => pending.decide(order));
    pending.records.length = 0;
    return answer;
  }
}
