import {
  type Command,
  decide,
  type Host,
  type HostEvent,
  isOverdue,
  isRefusal,
  nextExpiryOf,
  orThrow,
  quote,
  refuse,
  resultOf,
} from '@domainset/domain';
import {
  APPEND_BUDGET_BYTES,
  canonicalJson,
  FORMAT_VERSION,
  type NewRecord,
  seal,
} from '@domainset/event-store';
import type { ReplayedHost } from '@domainset/projections';
import { checkClaims } from '../../access/claims.js';
import type { Environment } from '../../common/environment.js';
import type { Answer, WriteRequest } from '../../common/write-request.js';
import { checkLease } from './clock-check.js';
import { checkEffort, checkSize } from './effort.js';

/** The decision that a `requestId` is bound to. */
export interface Binding {
  readonly command: Command;
  readonly reason: string | undefined;
  readonly events: readonly HostEvent[];
  /** The revision of its last event. */
  readonly revision: number;
  /** The host at that revision. Only a denial's answer needs it. */
  readonly state?: Host;
}

export function requestKey(actor: string, requestId: string): string {
  return JSON.stringify([actor, requestId]);
}

/** Decisions on one host, each made on the state after the one before, and not yet durable. */
export class PendingAppend {
  readonly records: NewRecord[] = [];
  /** Those of the last decision that added any. */
  lastEvents: readonly HostEvent[] = [];
  private bytes = 0;
  /** Decisions that become durable together carry one time. */
  private readonly time: string;

  constructor(
    public replayed: ReplayedHost,
    readonly bindings: Map<string, Binding>,
    private readonly environment: Environment,
  ) {
    const now = new Date(environment.now()).toISOString();
    this.time = now > replayed.time ? now : replayed.time;
    this.settleExpiries();
  }

  get isFull(): boolean {
    return this.bytes >= APPEND_BUDGET_BYTES;
  }

  /** If this throws, nothing has been added. */
  decide(request: WriteRequest): Answer {
    const { command: given, actor, expectedRevision } = request;
    const { time } = this;
    const { reason, requestId } = given;
    const command = withoutEnvelope(given);
    const key = requestId === undefined ? undefined : requestKey(actor, requestId);
    const earlier = key === undefined ? undefined : this.bindings.get(key);
    if (earlier) return repeat(earlier, given);
    if (expectedRevision !== undefined && expectedRevision !== this.replayed.revision) {
      const message =
        `${command.host} is at revision ${this.replayed.revision}, not ${expectedRevision}. ` +
        'Read it again, and repeat the command if it still applies.';
      return { ...refuse('EAGAIN', message), stale: true };
    }
    const obstacle =
      checkEffort(this.replayed.state, request) ??
      (request.tenant && checkClaims(this.replayed.state, request.tenant, command)) ??
      checkLease(command, this.replayed.time, this.environment.now());
    if (obstacle) return obstacle;

    const { result, events, state } = decide(this.replayed.state, command, { time });
    if (!result.ok && result.code === 'EAGAIN') return { ...result, queueFull: true };
    if (events.length === 0) return result;
    let { revision, hash } = this.replayed;
    const shared = { host: command.host, version: FORMAT_VERSION, time, actor, reason };
    const opening = { command, span: events.length, requestId };
    const sealed = events.map((event, index) => {
      const own = { id: this.environment.newId(), revision: ++revision };
      const record = seal({ ...event, ...own, ...shared, ...(index === 0 && opening) }, hash);
      hash = record.hash;
      return record;
    });
    const bytes = checkSize(command, sealed);
    if (isRefusal(bytes)) return bytes;
    for (const record of sealed) this.records.push(record);
    this.bytes += bytes;
    this.lastEvents = events;
    this.replayed = { state, revision, hash, time, snapshotDue: this.replayed.snapshotDue };
    if (key !== undefined) this.bindings.set(key, { command, reason, events, revision, state });
    return result;
  }

  /** Logs expiries as their own decisions, since no caller asked. They may fill the append. */
  private settleExpiries(): void {
    const command = { type: 'Expire', host: this.replayed.state.name } as const;
    while (!this.isFull && isOverdue(nextExpiryOf(this.replayed.state), this.time)) {
      orThrow(this.decide({ command, actor: 'domainset' }));
    }
  }
}

function withoutEnvelope({ reason, requestId, ...command }: Command): Command {
  return command;
}

function repeat(first: Binding, { requestId = '', ...again }: Command): Answer {
  if (identityOf({ ...first.command, reason: first.reason }) === identityOf(again)) {
    return resultOf(first.command, first.events, first.revision, first.state);
  }
  return refuse(
    'EEXIST',
    `The requestId ${quote(requestId)} was already used on ${again.host} for a different ` +
      `command (a ${first.command.type}). Give each new command its own.`,
  );
}

/** A retry has less time left to wait than the first call had, and is still the same request. */
function identityOf(command: Command): string {
  if (command.type !== 'Allocate' || command.timeout === undefined) return canonicalJson(command);
  return canonicalJson({ wait: true, ...command, timeout: undefined });
}
