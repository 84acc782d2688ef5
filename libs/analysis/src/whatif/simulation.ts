import {
  allocationsOf,
  type Command,
  decide,
  type Decision,
  type Host,
  type HostEvent,
  type Refusal,
  RefusalError,
  type Step,
} from '@domainset/domain';
import { canonicalJson } from '@domainset/event-store';
import type { Setting } from './change.js';

export interface Redecision {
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

  /** `first` is the command's first recorded event. */
  redecide(
    recorded: Command,
    first: HostEvent & { readonly revision: number; readonly time: string },
  ): Redecision {
    const { command, created, overridden } = this.amended(recorded, first);
    const decision = decide(this.state, command, { time: first.time });
    if (created.length > 0) accepted(decision, first.revision);
    for (const setting of created) this.pending.delete(setting);
    const { result, events, state } = decision;
    this.state = state;
    return { events, overridden, refusal: result.ok || events.length > 0 ? undefined : result };
  }

  /** A change to something that never existed would read as "it makes no difference". */
  finish(): void {
    for (const { target } of this.pending) {
      const message = `${this.state.name} had no ${target} in that range. Check the name, or widen the range.`;
      throw new RefusalError('ENOENT', message);
    }
  }

  private amended(
    command: Command,
    first: HostEvent,
  ): { command: Command; created: Setting[]; overridden: boolean } {
    const untouched = { command, created: [], overridden: false };
    switch (command.type) {
      case 'Allocate':
        // A generated name could come out differently here, and later commands refer to it.
        return { ...untouched, command: { ...command, allocation: allocationsOf(first)[0] } };
      case 'Free':
      case 'Migrate':
      case 'Expire':
      case 'Renew':
      case 'RecordUsage':
        return untouched;
      default:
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
      only && !second ? only : ({ type: 'Transact', host: command.host, steps } as const);
    return { command: whole, created: [...created], overridden };
  }
}

function accepted(decision: Decision, revision: number): Decision {
  if (decision.result.ok) return decision;
  const { code, message } = decision.result;
  throw new RefusalError(code, `The change cannot be made at revision ${revision}: ${message}`);
}
