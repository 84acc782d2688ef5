import { EVENT_TYPES, evolve, type Host, unregisteredHost } from '@domainset/domain';
import { DamagedStreamError, type Link, type Logged, STREAM_START } from '@domainset/event-store';

/** A host's state, with the last event that went into it. */
export interface Tip extends Link {
  readonly state: Host;
  /** Empty before the first event, so that it sorts before every time. */
  readonly time: string;
  /** The revision at which the next snapshot is due. */
  readonly snapshotDue: number;
}

const LEAST_SNAPSHOT_INTERVAL = 500;
const KNOWN_TYPES: ReadonlySet<string> = new Set(EVENT_TYPES);

export function startOf(host: string): Tip {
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
 * Snapshots are as far apart as they are large. So they add a constant to each event's cost, and
 * reaching any moment costs in proportion to the state, never to the length of the log.
 */
export function nextSnapshotDue(host: Host): number {
  return host.revision + Math.max(LEAST_SNAPSHOT_INTERVAL, weightOf(host));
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
