import { present } from '@domainset/domain';
import { eventAt, type EventStore, type Logged } from '@domainset/event-store';

/** For a revision that a state or an index gave, so that a missing event is a bug. */
export async function knownEvent(store: EventStore, host: string, at: number): Promise<Logged> {
  return present(await eventAt(store, host, at), `revision ${at} of ${host}`);
}
