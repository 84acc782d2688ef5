import { isRefusal, type Refusal, refuse } from '../../refusal.js';
import type { DecisionContext } from '../decision-context.js';
import type { HostEvent } from '../events.js';
import { findTenant } from '../lookup.js';
import type { Host, Tenant } from '../state.js';

/** What a rule returns. No events means that there was nothing to do. */
export type Outcome = readonly HostEvent[] | Refusal;

/** How one type of command is decided. The host is active, unless this is its registration. */
export type Rule<Command> = (host: Host, command: Command, occasion: DecisionContext) => Outcome;

export type Rules<Command extends { type: string }> = {
  readonly [Each in Command as Each['type']]: Rule<Each>;
};

/** For a command about a tenant that the host must have admitted. */
export function forTenant<Command extends { tenant: string }>(
  rule: (host: Host, tenant: Tenant, command: Command, occasion: DecisionContext) => Outcome,
): Rule<Command> {
  return (host, command, occasion) => {
    const tenant = findTenant(host, command.tenant);
    return isRefusal(tenant) ? tenant : rule(host, tenant, command, occasion);
  };
}

export function tooMany(owner: string, limit: number, things: string): Refusal {
  return refuse('E2BIG', `${owner} is at the limit of ${limit} ${things}. Remove some first.`);
}
