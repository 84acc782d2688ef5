import { type Refusal, refuse } from '../../refusal.js';
import type { DecisionContext } from '../decision-context.js';
import type { HostEvent } from '../events.js';
import { missingTenant } from '../lookup.js';
import type { Host, Tenant } from '../state.js';

/** What a decider returns. No events means that there was nothing to do. */
export type Outcome = readonly HostEvent[] | Refusal;

/** How one type of command is decided. The host is active, unless this is its registration. */
export type Decider<Command> = (host: Host, command: Command, context: DecisionContext) => Outcome;

export type Deciders<Command extends { type: string }> = {
  readonly [Each in Command as Each['type']]: Decider<Each>;
};

/** For a command about a tenant that the host must have admitted. */
export function forTenant<Command extends { tenant: string }>(
  decider: (host: Host, tenant: Tenant, command: Command, context: DecisionContext) => Outcome,
): Decider<Command> {
  return (host, command, context) => {
    const tenant = host.tenants.get(command.tenant);
    return tenant
      ? decider(host, tenant, command, context)
      : missingTenant(host.name, command.tenant);
  };
}

export function tooMany(owner: string, limit: number, things: string): Refusal {
  return refuse('E2BIG', `${owner} is at the limit of ${limit} ${things}. Remove some first.`);
}
