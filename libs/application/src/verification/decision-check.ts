import {
  checkInvariants,
  type Command,
  decide,
  type Decision,
  evolveAll,
  type Host,
  isRefusal,
  present,
  quote,
  unregisteredHost,
} from '@domainset/domain';
import { canonicalJson, type Logged } from '@domainset/event-store';
import { nextSnapshotDue } from '@domainset/projections';
import { readCommand } from '../ledger/commands/read-command.js';
import { describeValue, isRecord } from '../shapes/expected.js';
import { checkEnvelope } from './envelope-check.js';
import { StreamFault } from './verdict.js';

interface OpenDecision {
  readonly first: Logged;
  readonly command: Command;
  readonly decision: Decision;
  seen: number;
}

/** Decides each of a host's commands again, and compares the events with the log byte for byte. */
export class DecisionCheck {
  decisions = 0;
  private settled: Host;
  private open?: OpenDecision;
  private time = '';
  private format = 1;
  private invariantsDue = 0;

  constructor(host: string) {
    this.settled = unregisteredHost(host);
  }

  /** After the last event accepted, which may be in the middle of a decision. */
  get state(): Host {
    return evolveAll(this.settled, this.open?.decision.events.slice(0, this.open.seen) ?? []);
  }

  resume({ time, version }: Logged, state: Host): void {
    [this.settled, this.time, this.format] = [state, time, version];
  }

  accept(event: Logged, body: string): void {
    checkEnvelope(event, this.time);
    this.time = event.time;
    this.checkFormat(event);
    const open = (this.open ??= this.decideAgain(event));
    const expected = expectedEvent(open, event);
    if (canonicalJson(expected) !== body) throw mismatch(event, expected, open.command);
    if (++open.seen < open.decision.events.length) return;

    this.settled = open.decision.state;
    this.open = undefined;
    this.decisions++;
    // The interval grows with the state, so the checks add a constant cost to each event.
    if (this.settled.revision >= this.invariantsDue) this.checkInvariants();
  }

  finish(): void {
    if (this.open) {
      const { first, seen } = this.open;
      const detail = `the stream ends inside the decision that began at revision ${first.revision}`;
      throw new StreamFault('truncated', first.revision + seen, detail);
    }
    this.checkInvariants();
  }

  /** A stream never goes back to an older format, whose rules may be laxer. */
  private checkFormat({ version, revision }: Logged): void {
    if (!Number.isInteger(version) || version < this.format) {
      const detail = `its format is ${describeValue(version)}, where ${this.format} or later belongs`;
      throw new StreamFault('malformed', revision, detail);
    }
    this.format = version;
  }

  private checkInvariants(): void {
    const broken = checkInvariants(this.settled, this.time);
    if (broken !== undefined) {
      throw new StreamFault(
        'invariant',
        this.settled.revision,
        `an invariant is broken by now: ${broken}`,
      );
    }
    this.invariantsDue = nextSnapshotDue(this.settled);
  }

  private decideAgain(first: Logged): OpenDecision {
    const { revision, host } = first;
    if (first.command === undefined) {
      throw new StreamFault('inserted', revision, 'no recorded command leads to the event');
    }
    const read = readCommand(first.command);
    if (isRefusal(read) || read.host !== host) {
      throw new StreamFault('malformed', revision, `its command is not a valid one for ${host}`);
    }
    const { reason, requestId, ...command } = read;
    const decision = decide(this.settled, command, { format: first.version, time: first.time });
    if (decision.events.length > 0) return { first, command, decision, seen: 0 };
    const outcome = decision.result.ok
      ? 'changes nothing'
      : `is refused with ${decision.result.code}`;
    throw new StreamFault('misdecided', revision, `decided again, its ${command.type} ${outcome}`);
  }
}

/** A decision's events share their format, time, actor and reason. */
function expectedEvent({ first, command, decision, seen }: OpenDecision, event: Logged): object {
  const { host, version, time, actor, reason, requestId } = first;
  const { type, data } = present(decision.events[seen], 'an event of the decision');
  const opening = seen === 0 && { command, span: decision.events.length, requestId };
  const { id, revision } = event;
  return {
    type,
    data,
    id,
    host,
    revision,
    version,
    time,
    actor,
    reason,
    ...opening,
  };
}

function mismatch({ hash, ...event }: Logged, expected: object, { type }: Command): StreamFault {
  const found = firstDifference(event, JSON.parse(canonicalJson(expected)));
  if (!found)
    return new StreamFault('malformed', event.revision, 'the event is not in canonical form');
  const [path, recorded, decided] = found;
  const detail = `${quote(path.join('.'))} is ${describeValue(recorded)}`;
  return ['type', 'data', 'span'].includes(path[0] ?? '')
    ? new StreamFault(
        'misdecided',
        event.revision,
        `${detail}, but deciding its ${type} again gives ${describeValue(decided)}`,
      )
    : new StreamFault(
        'malformed',
        event.revision,
        `${detail}, where ${describeValue(decided)} belongs`,
      );
}

/** It descends only as deep as the expected value goes, however deep the recorded one is. */
function firstDifference(
  recorded: unknown,
  expected: unknown,
  path: readonly string[] = [],
): [path: readonly string[], recorded: unknown, expected: unknown] | undefined {
  if (!isNested(recorded) || !isNested(expected)) {
    return recorded === expected ? undefined : [path, recorded, expected];
  }
  for (const key of new Set(['type', ...Object.keys(expected), ...Object.keys(recorded)])) {
    const found = firstDifference(recorded[key], expected[key], [...path, key]);
    if (found) return found;
  }
  return undefined;
}

function isNested(value: unknown): value is Readonly<Record<string, unknown>> {
  return isRecord(value) || Array.isArray(value);
}
