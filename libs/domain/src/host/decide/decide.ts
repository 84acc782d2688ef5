import type { Command, Step, Transact } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { isRefusal, refuse, within } from '../../refusal.js';
import { formatBytes } from '../../values/amount.js';
import { evolveAll } from '../evolve/evolve.js';
import type { HostEvent } from '../events.js';
import { isOverdue, nextExpiryOf } from '../indexes.js';
import { findTenant, missingHost } from '../lookup.js';
import { inForce, type Occasion } from '../occasion.js';
import { type Result, resultOf } from '../result.js';
import type { Host, Tenant } from '../state.js';
import { describeDenial } from './advice.js';
import { allocate, mayWait } from './allocate.js';
import { free } from './free.js';
import { expire, renew } from './leases.js';
import { migrate } from './migrate.js';
import type { Outcome } from './outcome.js';
import { assignPolicy, createDomainset } from './policies.js';
import { serveQueue } from './queue.js';
import { setQuota } from './quotas.js';
import {
  admitTenant,
  createObject,
  createThread,
  moveThread,
  removeObject,
  removeTenant,
  removeThread,
} from './tenants.js';
import { configureHost, registerHost, retireHost, updateTopology } from './topology.js';
import { recordUsage } from './usage.js';
import { adoptWorkload, assignWorkloads } from './workloads.js';

export interface Decision {
  readonly result: Result;
  /** Empty for a refusal that is not logged, and for a command that changes nothing. */
  readonly events: readonly HostEvent[];
  /** The host after the events. */
  readonly state: Host;
}

/** Whatever is overdue at the occasion's time ends first, and those events lead the decision's. */
export function decide(host: Host, command: Command, occasion: Occasion = {}): Decision {
  if (command.type === 'Expire') return decideAlone(host, command, occasion);
  const expiries: HostEvent[] = [];
  let settled = host;
  while (isOverdue(nextExpiryOf(settled), occasion.time)) {
    const { events, state } = decideAlone(settled, { type: 'Expire', host: host.name }, occasion);
    for (const event of events) expiries.push(event);
    settled = state;
  }
  const decision = decideAlone(settled, command, occasion);
  return settled === host ? decision : { ...decision, events: [...expiries, ...decision.events] };
}

function decideAlone(host: Host, command: Command, occasion: Occasion): Decision {
  const outcome = outcomeOf(host, command, occasion);
  if (isRefusal(outcome)) return { result: outcome, events: [], state: host };

  let state = evolveAll(host, outcome);
  let events = outcome;
  // Taking memory never makes room, but it can end a waiter's hold on others.
  const mayHelp = command.type !== 'Allocate' || host.settings.patience !== undefined;
  if (mayHelp && outcome.length > 0 && state.tenantsWaiting.size > 0) {
    const served = serveQueue(state, occasion.time);
    state = served.host;
    events = [...outcome, ...served.grants];
  }
  return { result: resultOf(command, events, state.revision), events, state };
}

function outcomeOf(host: Host, command: Command, occasion: Occasion): Outcome {
  if (command.type === 'RegisterHost') return registerHost(host, command, occasion);
  if (command.type === 'Transact') return transact(host, command, occasion);
  if (host.status !== 'active') return missingHost(host);
  switch (command.type) {
    case 'UpdateTopology':
      return updateTopology(host, command, occasion);
    case 'ConfigureHost':
      return configureHost(host, command);
    case 'Expire':
      return expire(host, occasion);
    case 'RetireHost':
      return retireHost(host);
    case 'CreateDomainset':
      return createDomainset(host, command);
    case 'RecordUsage':
      return recordUsage(host, command);
    case 'AdmitTenant':
      return admitTenant(host, command);
    default: {
      const tenant = findTenant(host, command.tenant);
      return isRefusal(tenant) ? tenant : outcomeForTenant(host, tenant, command, occasion);
    }
  }
}

type TenantCommand = Exclude<Extract<Command, { tenant: string }>, { type: 'AdmitTenant' }>;

function outcomeForTenant(
  host: Host,
  tenant: Tenant,
  command: TenantCommand,
  occasion: Occasion,
): Outcome {
  switch (command.type) {
    case 'Allocate':
      return allocate(host, tenant, command, occasion);
    case 'Renew':
      return renew(tenant, command, occasion);
    case 'Free':
      return free(host, tenant, command);
    case 'Migrate':
      return migrate(host, tenant, command, occasion);
    case 'AssignWorkloads':
      return assignWorkloads(host, tenant, command);
    case 'AdoptWorkload':
      return adoptWorkload(host, tenant, command);
    case 'AssignPolicy':
      return assignPolicy(host, tenant, command);
    case 'SetQuota':
      return setQuota(host, tenant, command);
    case 'RemoveTenant':
      return removeTenant(tenant);
    case 'CreateThread':
      return createThread(host, tenant, command);
    case 'MoveThread':
      return moveThread(host, tenant, command);
    case 'RemoveThread':
      return removeThread(tenant, command);
    case 'CreateObject':
      return createObject(host, tenant, command);
    case 'RemoveObject':
      return removeObject(tenant, command);
  }
}

function transact(host: Host, { steps }: Transact, occasion: Occasion): Outcome {
  const outcomes: (readonly HostEvent[])[] = [];
  let state = host;
  let bytesLeft = inForce('boundedExpansion', occasion) ? LIMITS.bytesPerTransaction : Infinity;
  for (const [index, step] of steps.entries()) {
    const outcome = outcomeOfStep(state, step, occasion);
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

/** A denial is not logged here: it rests on earlier steps, which never happen. */
function outcomeOfStep(host: Host, step: Step, occasion: Occasion): Outcome {
  if (step.host !== host.name) {
    return refuse('EINVAL', `it is for ${step.host}. Every step must be for ${host.name}.`);
  }
  if (step.type === 'Allocate' && mayWait(step)) {
    return refuse(
      'EINVAL',
      'steps happen all at once, so none can wait. Leave out wait and timeout, or send it alone.',
    );
  }
  const outcome = outcomeOf(host, step, occasion);
  const first = isRefusal(outcome) ? undefined : outcome[0];
  return first?.type === 'AllocationDenied'
    ? refuse(first.data.code, describeDenial(host.name, first.data))
    : outcome;
}
