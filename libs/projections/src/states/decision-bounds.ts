import { DamagedStreamError, type EventStore, eventsIn, type Logged } from '@domainset/event-store';

/**
 * The first event of the decision that a revision is part of. It reads backwards in growing
 * windows: most decisions are an event or two, and some are thousands.
 */
export async function startOfDecision(
  store: EventStore,
  host: string,
  revision: number,
): Promise<Logged | undefined> {
  let first: Logged | undefined;
  for (let to = revision, width = 1; !first && to >= 0; to -= width, width *= 2) {
    const range = { from: Math.max(0, to - width + 1), to };
    for await (const events of eventsIn(store, host, range)) {
      first = events.findLast(({ span }) => span !== undefined) ?? first;
    }
  }
  return first;
}

/** A decision is written whole, so the host was never in the state that lies inside one. */
export async function endOfDecision(
  store: EventStore,
  host: string,
  revision: number,
): Promise<number> {
  if (revision >= ((await store.head(host))?.revision ?? -1)) return revision;
  const first = await startOfDecision(store, host, revision);
  return first ? Math.max(revision, lastOf(first)) : revision;
}

/** Where the last whole decision before some damage ends, or -1. */
export async function lastSoundRevision(
  store: EventStore,
  host: string,
  damagedAt: number,
): Promise<number> {
  try {
    const first = await startOfDecision(store, host, damagedAt - 1);
    return first && lastOf(first) >= damagedAt ? first.revision - 1 : damagedAt - 1;
  } catch (error) {
    if (!(error instanceof DamagedStreamError) || error.revision >= damagedAt) throw error;
    return lastSoundRevision(store, host, error.revision);
  }
}

function lastOf({ revision, span = 1 }: Logged): number {
  return revision + span - 1;
}
