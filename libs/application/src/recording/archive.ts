import { isName } from '@domainset/domain';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  type EventStore,
  type LogRecord,
  type NewRecord,
  NO_HASH,
} from '@domainset/event-store';
import { type Chained, newRecord, streamOf, Track, TRACKS, unchain } from './track.js';

/** Where a track ends, in a backup. */
export interface TrackEnd extends Pick<Chained, 'host' | 'track' | 'time' | 'hash'> {
  readonly count: number;
}

/** Where the tracks of a backup end, by stream. */
export class TrackEnds extends Map<string, TrackEnd> {
  get records(): number {
    return [...this.values()].reduce((sum, { count }) => sum + count, 0);
  }

  note({ host, track, time, hash }: Chained): void {
    const stream = streamOf(host, track);
    this.set(stream, { host, track, time, hash, count: (this.get(stream)?.count ?? 0) + 1 });
  }

  /** Checks that a backup's line comes next in its track, and numbers it. Throws DamagedStreamError. */
  accept(fields: Readonly<Record<string, unknown>>, body: string, hash: string): NewRecord {
    const track = TRACKS.find((each) => each === fields['track']);
    const { host, type, back } = fields;
    if (!track || !isName(host) || typeof type !== 'string') {
      throw new DamagedStreamError('a recording', 0, 'the entry is incomplete');
    }
    const stream = streamOf(host, track);
    const end = this.get(stream);
    const record = { stream, revision: end?.count ?? 0, body, hash };
    // Retention cuts pictures just before a whole one, and nothing else at all.
    this.note(unchain(record, end ?? (back === 0 ? undefined : { hash: NO_HASH })));
    return newRecord(record, type);
  }
}

/** The recordings of these hosts, checked, in pages. A damaged track ends at its fault. */
export async function* recordingsOf(
  store: EventStore,
  streams: Iterable<string>,
  onFault: (fault: DamagedStreamError) => void,
): AsyncGenerator<readonly { item: Chained; record: LogRecord }[]> {
  for (const host of streams) {
    for (const track of host === ACCESS_STREAM ? [] : TRACKS) {
      try {
        yield* new Track(store, host, track).kept();
      } catch (error) {
        if (!(error instanceof DamagedStreamError)) throw error;
        onFault(error);
      }
    }
  }
}

/** Whether the store still has a track's record, wherever in its stream. */
export async function holds(store: EventStore, { host, track, hash }: TrackEnd): Promise<boolean> {
  for await (const page of store.recordings.read(streamOf(host, track))) {
    if (page.some((record) => record.hash === hash)) return true;
  }
  return false;
}
