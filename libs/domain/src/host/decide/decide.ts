import { LIMITS } from '../../limits.js';
import { isRefusal, refuse, within } from '../../refusal.js';
import { formatBytes } from '../../values/amount.js';
import { type DecisionContext, formatHas } from '../decision-context.js';
import type { HostEvent } from '../events.js';
import { evolveAll } from '../evolve/evolve.js';
import { isOverdue, nextExpiryOf } from '../indexes.js';
import { missingHost } from '../lookup.js';
import { type Result, resultOf } from '../result.js';
import type { Host } from '../state.js';
import { describeDenial, withReservations } from './advice.js';
import { mayWait } from './allocate.js';
import type { Decider, Outcome } from './outcome.js';
import { serveQueue } from './queue.js';
import { type Command, DECIDERS, type SingleCommand, type Step, type Transact } from './rules.js';

export type * from './rules.js';

export interface Decision {
  readonly result: Result;
  /** Empty for a refusal that is not logged, and for a command that changes nothing. */
  readonly events: readonly HostEvent[];
  /** The host after the events. */
  readonly state: Host;
}

/** Decides a command. Overdue leases and waits end first, and their events come before its own. */
export function decide(host: Host, command: Command, context: DecisionContext = {}): Decision {
  if (command.type === 'Expire') return decideAlone(host, command, context);
  const { events, state } = settleExpiries(host, context);
  const decision = decideAlone(state, command, context);
  return state === host ? decision : { ...decision, events: [...events, ...decision.events] };
}

/** The host as a command finds it: overdue leases and waits have ended, and the queue is served. */
export function settleExpiries(host: Host, context: DecisionContext): Omit<Decision, 'result'> {
  const events: HostEvent[] = [];
  let state = host;
  while (isOverdue(nextExpiryOf(state), context.time)) {
    const decision = decideAlone(state, { type: 'Expire', host: host.name }, context);
    for (const event of decision.events) events.push(event);
    state = decision.state;
  }
  return { events, state };
}

function decideAlone(host: Host, command: Command, context: DecisionContext): Decision {
  const outcome = outcomeOf(host, command, context);
  if (isRefusal(outcome)) return { result: outcome, events: [], state: host };

  let state = evolveAll(host, outcome);
  let events = outcome;
  if (outcome.length > 0 && state.tenantsWaiting.size > 0) {
    const served = serveQueue(state, context.time);
    state = served.host;
    events = [...outcome, ...served.grants];
  }
  return { result: resultOf(command, events, state.revision, state), events, state };
}

/** A command's own events, without the expiries before them, the grants after, or the new state. */
export function outcomeOf(host: Host, command: Command, context: DecisionContext): Outcome {
  if (command.type === 'Transact') return transact(host, command, context);
  if (host.status !== 'active' && command.type !== 'RegisterHost') return missingHost(host);
  return (DECIDERS[command.type] as Decider<SingleCommand>)(host, command, context);
}

function transact(host: Host, { steps }: Transact, context: DecisionContext): Outcome {
  const outcomes: (readonly HostEvent[])[] = [];
  let state = host;
  let bytesLeft = formatHas('boundedExpansion', context) ? LIMITS.bytesPerTransaction : Infinity;
  for (const [index, step] of steps.entries()) {
    const outcome = outcomeOfStep(state, step, context);
    if (isRefusal(outcome)) return within(`step ${index + 1} (${step.type})`, outcome);
    bytesLeft -= JSON.stringify(outcome).length;
    if (bytesLeft < 0) {
      const limit = formatBytes(LIMITS.bytesPerTransaction);
      return refuse(
        'E2BIG',
        `By step ${index + 1}, the events come to more than ${limit}, which is the limit. Split the steps among several commands.`,
      );
    }
    outcomes.push(outcome);
    state = evolveAll(state, outcome);
  }
  return outcomes.flat();
}

/** A denied step becomes a refusal, not an event: it depends on steps that are then discarded. */
function outcomeOfStep(host: Host, step: Step, context: DecisionContext): Outcome {
  if (step.host !== host.name) {
    return refuse('EINVAL', `it is for ${step.host}. Every step must be for ${host.name}.`);
  }
  if (step.type === 'Allocate' && mayWait(step)) {
    return refuse(
      'EINVAL',
      'steps happen all at once, so none can wait. Leave out wait and timeout, or send it alone.',
    );
  }
  const outcome = outcomeOf(host, step, context);
  const first = isRefusal(outcome) ? undefined : outcome[0];
  return first?.type === 'AllocationDenied'
    ? refuse(first.data.code, describeDenial(host.name, withReservations(host, first.data)))
    : outcome;
}
