import type { Command, Transact } from '../../commands.js';
import { LIMITS } from '../../limits.js';
import { isRefusal, refuse, within } from '../../refusal.js';
import { formatBytes } from '../../values/amount.js';
import { evolveAll } from '../evolve/evolve.js';
import type { HostEvent } from '../events.js';
import { findTenant, missingHost } from '../lookup.js';
import { inForce, type Occasion } from '../occasion.js';
import { type Result, resultOf } from '../result.js';
import type { Host, Tenant } from '../state.js';
import { allocate } from './allocate.js';
import { free } from './free.js';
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
import { registerHost, retireHost, updateTopology } from './topology.js';
import { recordUsage } from './usage.js';

export interface Decision {
  readonly result: Result;
  /** Empty for a refusal that is not logged, and for a command that changes nothing. */
  readonly events: readonly HostEvent[];
  /** The host after the events. */
  readonly state: Host;
}

export function decide(host: Host, command: Command, occasion: Occasion = {}): Decision {
  const outcome = outcomeOf(host, command, occasion);
  if (isRefusal(outcome)) return { result: outcome, events: [], state: host };

  let state = evolveAll(host, outcome);
  let events = outcome;
  // Taking memory never makes room, so the commonest command need not look at the queue.
  if (command.type !== 'Allocate' && outcome.length > 0 && state.tenantsWaiting.size > 0) {
    const served = serveQueue(state);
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
      return isRefusal(tenant) ? tenant : outcomeForTenant(host, tenant, command);
    }
  }
}

type TenantCommand = Exclude<Extract<Command, { tenant: string }>, { type: 'AdmitTenant' }>;

function outcomeForTenant(host: Host, tenant: Tenant, command: TenantCommand): Outcome {
  switch (command.type) {
    case 'Allocate':
      return allocate(host, tenant, command);
    case 'Free':
      return free(host, tenant, command);
    case 'Migrate':
      return migrate(host, tenant, command);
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
    const outcome =
      step.host === host.name
        ? outcomeOf(state, step, occasion)
        : refuse('EINVAL', `it is for ${step.host}. Every step must be for ${host.name}.`);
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
