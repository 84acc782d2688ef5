import { type HostEvent, RefusalError } from '@domainset/domain';
import type { HostStates, ReplayedHost } from '@domainset/projections';
import pLimit from 'p-limit';
import type { Environment } from '../../common/environment.js';
import { pace } from '../../common/pace.js';
import { type Answer, answerTo, type WriteRequest } from '../../common/write-request.js';
import type { Bindings } from './bindings.js';
import { PendingAppend } from './pending-append.js';

export interface DryDecision {
  readonly before: ReplayedHost;
  readonly after: ReplayedHost;
  readonly events: readonly HostEvent[];
}

/** Decides requests as the writer would, but appends nothing. Each sees those before it. */
export class DryRun {
  last?: DryDecision;
  private readonly appends = new Map<string, PendingAppend>();
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly states: HostStates,
    private readonly bindings: Bindings,
    private readonly environment: Environment,
  ) {}

  submit(request: WriteRequest): Promise<Answer> {
    return this.inTurn(() => this.decide(request)).catch((error: unknown) => {
      if (error instanceof RefusalError) return answerTo(error);
      throw error;
    });
  }

  private async decide(request: WriteRequest): Promise<Answer> {
    const { host } = request.command;
    const pending =
      this.appends.get(host) ??
      new PendingAppend(await this.states.latest(host), new Map(), this.environment);
    this.appends.set(host, pending);
    for (const [key, binding] of await this.bindings.of(host, [request])) {
      pending.bindings.set(key, binding);
    }
    const before = pending.replayed;
    const answer = await pace.inTurn(request.party, () => pending.decide(request));
    const after = pending.replayed;
    this.last = { before, after, events: after === before ? [] : pending.lastEvents };
    pending.records.length = 0;
    return answer;
  }
}
