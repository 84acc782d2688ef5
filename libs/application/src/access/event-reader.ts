import type { Reader } from '@domainset/analysis';
import { type Command, tenantOf } from '@domainset/domain';
import { DamagedStreamError, type EventStore, type Logged, NO_HASH } from '@domainset/event-store';
import { startOfDecision } from '@domainset/projections';
import { type Caller, onlyTenantOf } from '../common/caller.js';

/** Redacts events for one caller. A tenant sees only its own, with no trace of other tenants. */
export class EventReader implements Reader {
  readonly onlyTenant: string | undefined;
  /** The first event of the last decision looked up. The next event is often of the same one. */
  private opening?: Logged;

  constructor(
    private readonly store: EventStore,
    private readonly caller: Caller,
  ) {
    this.onlyTenant = onlyTenantOf(caller);
  }

  async see(event: Logged): Promise<Logged | undefined> {
    const name = this.onlyTenant;
    if (name === undefined) return event;
    if (tenantOf(event) !== name) return undefined;
    const { command, span, requestId, reason, actor, hash, ...own } = event;
    const isCallers = actor === this.caller.actor;
    if (!isCallers && !isOnlyAbout(name, await this.commandOf(event))) {
      // The reason may name other tenants, and a guess at it could be checked against the hash.
      return { ...own, actor: isSideEffect(event) ? 'domainset' : actor, hash: NO_HASH };
    }
    const isOwnCommand = command !== undefined && 'tenant' in command && command.tenant === name;
    return {
      ...own,
      actor,
      reason,
      hash: isCallers || isOwnCommand || command === undefined ? hash : NO_HASH,
      command: isOwnCommand ? command : undefined,
      requestId: isCallers ? requestId : undefined,
    };
  }

  /** Only a decision's first event holds the command. Undefined if that event is damaged. */
  private async commandOf({ command, host, revision }: Logged): Promise<Command | undefined> {
    if (command) return command;
    const { opening: last } = this;
    if (
      last?.host === host &&
      last.revision < revision &&
      revision < last.revision + (last.span ?? 1)
    )
      return last.command;
    try {
      this.opening = await startOfDecision(this.store, host, revision);
      return this.opening?.command;
    } catch (error) {
      if (error instanceof DamagedStreamError) return undefined;
      throw error;
    }
  }
}

/** Whether a command names this tenant and no other. */
function isOnlyAbout(tenant: string, command: Command | undefined): boolean {
  if (!command) return false;
  const steps = command.type === 'Transact' ? command.steps : [command];
  const named = steps.flatMap((step) => ('tenant' in step ? step.tenant : []));
  return named.length > 0 && named.every((name) => name === tenant);
}

/** Whether another tenant's command may have caused the event, by serving or expiring a request. */
function isSideEffect({ type, data }: Logged): boolean {
  return (type === 'PagesAllocated' && data.queuedAt !== undefined) || 'expired' in data;
}
