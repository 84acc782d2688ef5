import {
  allocationsOf,
  type Command,
  decide,
  type Decision,
  type Host,
  type HostEvent,
  type Refusal,
  RefusalError,
  settleExpiries,
  type Step,
  toPages,
} from '@domainset/domain';
import { canonicalJson, type Logged } from '@domainset/event-store';
import type { Setting } from './change.js';

/** A recorded command with the events that it led to. */
export interface RecordedDecision {
  readonly command: Command;
  readonly events: readonly [Logged, ...Logged[]];
}

export interface Redecision {
  readonly isAccepted: boolean;
  readonly events: readonly HostEvent[];
  /** Why the command no longer applied. */
  readonly refusal?: Refusal;
  /** It would have undone the change. */
  readonly overridden: boolean;
}

/** A host that takes the recorded commands under a change, in memory only. */
export class Simulation {
  /** Settings whose target has not existed yet. */
  private readonly pending: Set<Setting>;

  constructor(
    public state: Host,
    private readonly settings: readonly Setting[],
  ) {
    this.pending = new Set(settings);
  }

  /** Imposes what can be imposed now, as one decision, and gives its events. */
  begin(): readonly HostEvent[] {
    const { name: host, revision } = this.state;
    const steps: Step[] = [];
    let trial = this.state;
    for (const setting of this.settings) {
      const step = setting.impose(trial);
      if (!step) continue;
      trial = accepted(decide(trial, step), revision).state;
      steps.push(step);
      this.pending.delete(setting);
    }
    if (steps.length === 0) return [];
    const decision = accepted(decide(this.state, { type: 'Transact', host, steps }), revision);
    this.state = decision.state;
    return decision.events;
  }

  redecide({ command: recorded, events: history }: RecordedDecision): Redecision {
    const [{ revision, time, version }] = history;
    const { command, created, overridden } = this.amended(inOtherWorld(recorded, history));
    // Patience needs the time of each wait, which format 1 did not keep.
    const format = this.state.settings.patience === undefined ? version : undefined;
    const occasion = { time, format };
    const { events: expiries, state: settled } =
      command.type === 'Expire'
        ? { events: [], state: this.state }
        : settleExpiries(this.state, occasion);
    const decision = decide(settled, command, occasion);
    if (created.length > 0) accepted(decision, revision);
    for (const setting of created) this.pending.delete(setting);
    const { result, events, state } = decision;
    this.state = state;
    const refusal = result.ok || events.length > 0 ? undefined : result;
    return { events: [...expiries, ...events], isAccepted: result.ok, overridden, refusal };
  }

  /** A change to something that never existed would read as "it makes no difference". */
  finish(): void {
    for (const { target } of this.pending) {
      const message = `${this.state.name} had no ${target} in that range. Check the name, or widen the range.`;
      throw new RefusalError('ENOENT', message);
    }
  }

  private amended(command: Command): { command: Command; created: Setting[]; overridden: boolean } {
    if (command.type === 'Migrate' || command.type === 'Expire' || command.type === 'RecordUsage') {
      return { command, created: [], overridden: false };
    }
    let steps = command.type === 'Transact' ? command.steps : [command];
    const created = new Set<Setting>();
    let overridden = false;
    for (const setting of this.settings) {
      steps = steps.flatMap((step) => {
        const amended = setting.amend(step);
        if (!amended) return [step];
        if (this.pending.has(setting) && !created.has(setting)) created.add(setting);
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

/** Revisions and generated names can come out differently there, and later commands refer to names. */
function inOtherWorld(command: Command, history: readonly Logged[]): Command {
  const names = history.flatMap((event) => {
    const isNew =
      event.type === 'PagesAllocated' ? event.data.queuedAt === undefined : 'thread' in event.data;
    return isNew ? allocationsOf(event) : [];
  });
  let next = 0;
  const carried = <Each extends Command>(step: Each): Each => {
    if (step.type === 'Free') return { ...step, asOf: undefined };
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
    ? { ...command, steps: command.steps.map(carried) }
    : carried(command);
}

function accepted(decision: Decision, revision: number): Decision {
  if (decision.result.ok) return decision;
  const { code, message } = decision.result;
  throw new RefusalError(code, `The change cannot be made at revision ${revision}: ${message}`);
}
