import { EVENT_TYPES, evolve, evolveAll, type Host, unregisteredHost } from '@domainset/domain';
import { DamagedStreamError, type Link, type Logged, STREAM_START } from '@domainset/event-store';

/** A host's state, with the last event that went into it. */
export interface ReplayedHost extends Link {
  readonly state: Host;
  /** Empty before the first event, so that it sorts before every time. */
  readonly time: string;
  /** The revision at which the next snapshot is due. */
  readonly snapshotDue: number;
}

export const LEAST_SNAPSHOT_INTERVAL = 500;
const EVENTS_PER_RECORD = 2;
const KNOWN_TYPES: ReadonlySet<string> = new Set(EVENT_TYPES);

export function startOf(host: string): ReplayedHost {
  const state = unregisteredHost(host);
  return { ...STREAM_START, state, time: '', snapshotDue: LEAST_SNAPSHOT_INTERVAL };
}

/** The number of records in a state: what it costs to keep, save or load. */
export function weightOf(host: Host): number {
  return host.tenants.reduce(
    (sum, { threads, objects, allocations, waiters }) =>
      sum + threads.size + objects.size + allocations.size + waiters.size,
    1 + host.domains.size,
  );
}

/**
 * The interval grows with the state. So snapshots add a constant cost to each event, and reaching
 * any moment costs in proportion to the state, never to the length of the log.
 */
export function snapshotInterval(host: Host): number {
  return Math.max(LEAST_SNAPSHOT_INTERVAL, EVENTS_PER_RECORD * weightOf(host));
}

export function nextSnapshotDue(host: Host): number {
  return host.revision + snapshotInterval(host);
}

export function replayAfter(replayed: ReplayedHost, events: readonly Logged[]): ReplayedHost {
  const { revision, hash, time } = events.at(-1) ?? replayed;
  return {
    state: replayAll(replayed.state, events),
    revision,
    hash,
    time,
    snapshotDue: replayed.snapshotDue,
  };
}

function replayAll(host: Host, events: readonly Logged[]): Host {
  try {
    if (events.every(({ type }) => KNOWN_TYPES.has(type))) return evolveAll(host, events);
  } catch {
    // Going through them singly names the one at fault.
  }
  return events.reduce(replayEvent, host);
}

/** `evolve` for an event from the log, where a failure means damage and not a bug. */
export function replayEvent(host: Host, event: Logged): Host {
  const damaged = (fault: string): Error =>
    new DamagedStreamError(event.host, event.revision, fault);
  if (!KNOWN_TYPES.has(event.type))
    throw damaged('the type of the event is unknown to this release');
  try {
    return evolve(host, event);
  } catch (error) {
    throw damaged(`${event.type} does not follow from the events before it (${String(error)})`);
  }
}
