import {
  allocationsOf,
  amountsOf,
  type Command,
  decide,
  type Decision,
  type FinishMove,
  type Host,
  type HostEvent,
  type Refusal,
  RefusalError,
  settleExpiries,
  type Step,
  toPages,
} from '@domainset/domain';
import { canonicalJson, type Logged } from '@domainset/event-store';
import type { Override } from './change.js';

/** A recorded command with the events that it led to. */
export interface RecordedDecision {
  readonly command: Command;
  readonly events: readonly [Logged, ...Logged[]];
}

export interface Redecision {
  readonly isAccepted: boolean;
  readonly simulated: readonly HostEvent[];
  /** Why the command no longer applied. */
  readonly refusal?: Refusal;
  /** It would have undone the change. */
  readonly overridden: boolean;
}

/** A host that takes the recorded commands under a change, in memory only. */
export class Simulation {
  /** Overrides whose target has not existed yet. */
  private readonly pending: Set<Override>;

  constructor(
    public state: Host,
    private readonly overrides: readonly Override[],
  ) {
    this.pending = new Set(overrides);
  }

  /** Applies the overrides whose targets exist, as one decision, and returns its events. */
  begin(): readonly HostEvent[] {
    const { name: host, revision } = this.state;
    const steps: Step[] = [];
    let trial = this.state;
    for (const override of this.overrides) {
      const step = override.stepFor(trial);
      if (!step) continue;
      trial = accepted(decide(trial, step), revision).state;
      steps.push(step);
      this.pending.delete(override);
    }
    if (steps.length === 0) return [];
    const decision = accepted(decide(this.state, { type: 'Transact', host, steps }), revision);
    this.state = decision.state;
    return decision.events;
  }

  redecide({ command: recorded, events: history }: RecordedDecision): Redecision {
    const [{ revision, time, version }] = history;
    const { command, created, overridden } = this.amended(
      forSimulation(recorded, history, this.state),
    );
    // Patience needs the time of each wait, which format 1 did not keep.
    const format = this.state.settings.patience === undefined ? version : undefined;
    const context = { time, format };
    const { events: expiries, state: settled } =
      command.type === 'Expire'
        ? { events: [], state: this.state }
        : settleExpiries(this.state, context);
    const decision = decide(settled, command, context);
    if (created.length > 0) accepted(decision, revision);
    for (const override of created) this.pending.delete(override);
    const { result, events, state } = decision;
    this.state = state;
    const refusal = result.ok || events.length > 0 ? undefined : result;
    return { simulated: [...expiries, ...events], isAccepted: result.ok, overridden, refusal };
  }

  /** Throws if a target never existed, which would otherwise look like a change with no effect. */
  finish(): void {
    for (const { target } of this.pending) {
      const message = `${this.state.name} had no ${target} in that range. Check the name, or widen the range.`;
      throw new RefusalError('ENOENT', message);
    }
  }

  private amended(command: Command): {
    command: Command;
    created: Override[];
    overridden: boolean;
  } {
    if (command.type === 'Migrate' || command.type === 'Expire' || command.type === 'RecordUsage') {
      return { command, created: [], overridden: false };
    }
    let steps = command.type === 'Transact' ? command.steps : [command];
    const created = new Set<Override>();
    let overridden = false;
    for (const override of this.overrides) {
      steps = steps.flatMap((step) => {
        const amended = override.amend(step);
        if (!amended) return [step];
        if (this.pending.has(override) && !created.has(override)) created.add(override);
        else overridden ||= canonicalJson(amended) !== canonicalJson([step]);
        return amended;
      });
    }
    const [only, second] = steps;
    const whole =
      only && !second && command.type !== 'Transact'
        ? only
        : ({ type: 'Transact', host: command.host, steps } as const);
    return { command: whole, created: [...created], overridden };
  }
}

/** Pins generated names, which later commands use, and drops `asOf`, as revisions may differ. */
function forSimulation(command: Command, history: readonly Logged[], host: Host): Command {
  const names = history.flatMap((event) => {
    const isNew =
      event.type === 'PagesAllocated' ? event.data.queuedAt === undefined : 'thread' in event.data;
    return isNew ? allocationsOf(event) : [];
  });
  let next = 0;
  const adapt = <Each extends Command>(step: Each): Each => {
    if (step.type === 'Free') return { ...step, asOf: undefined };
    if (step.type === 'FinishMove') return { ...step, ...finishedOn(host, step), asOf: undefined };
    if (step.type === 'Allocate') return { ...step, allocation: names[next++] };
    if (step.type !== 'AdoptWorkload') return step;
    const allocation = names[next];
    const parts = new Set(
      Object.entries(step.use)
        .filter(([, amount]) => toPages(amount, 1) !== 0)
        .map(([pool]) => pool.split('/')[1]),
    );
    next += parts.size;
    return parts.size === 1 ? { ...step, allocation } : step;
  };
  return command.type === 'Transact'
    ? { ...command, steps: command.steps.map(adapt) }
    : adapt(command);
}

/** The simulated move may lead elsewhere than the recorded one, so it ends at its own target. */
function finishedOn(host: Host, command: FinishMove): Partial<FinishMove> {
  const { pending } = host.tenants.get(command.tenant)?.allocations.get(command.allocation) ?? {};
  if (!pending) return {};
  const isGivenUp = command.obstacle !== undefined && command.stayed === undefined;
  return { placement: amountsOf(isGivenUp ? pending.from : pending.to), stayed: undefined };
}

function accepted(decision: Decision, revision: number): Decision {
  if (decision.result.ok) return decision;
  const { code, message } = decision.result;
  throw new RefusalError(code, `The change cannot be made at revision ${revision}: ${message}`);
}
