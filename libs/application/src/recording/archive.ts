import { isName } from '@domainset/domain';
import {
  ACCESS_STREAM,
  type Chained,
  DamagedStreamError,
  type EventStore,
  type Link,
  type LogRecord,
  newRecord,
  type NewRecord,
  NO_HASH,
  RECORDING_CHAINS,
  RecordingChain,
  streamOf,
  unchain,
} from '@domainset/event-store';
import { Incidents, type StoredIncident } from './incidents.js';
import { retentionTime } from './stored-entry.js';

type Page = readonly { item: Chained; record: LogRecord }[];

/** A past head of a chain. Revisions differ from store to store, so its hash identifies it. */
export interface ChainHead extends Link {
  readonly stream: string;
  /** For pictures, the time by which retention counts the entry's age. */
  readonly time?: string;
}

/** Where a chain ends in a backup, and where it starts. */
export interface ChainEnd extends ChainHead {
  readonly count: number;
  /** If retention has cut it: the retention time of its oldest entry. */
  readonly cutAt?: string;
  /** For incidents: how many records of evidence they refer to. */
  readonly evidence: number;
}

/** Where the chains of a backup end, by stream. */
export class ChainEnds extends Map<string, ChainEnd> {
  get records(): number {
    return [...this.values()].reduce((sum, { count }) => sum + count, 0);
  }

  note(item: Chained): void {
    const head = headOf(item);
    const end = this.get(head.stream);
    const { evidence = -1 } = item as Partial<StoredIncident>;
    this.set(head.stream, {
      ...head,
      count: (end?.count ?? 0) + 1,
      cutAt: end || item.previous === NO_HASH ? end?.cutAt : head.time,
      evidence: Math.max(end?.evidence ?? 0, evidence + 1),
    });
  }

  /** Whether retention has dropped an entry, which is no loss. */
  hasExpired({ stream, time }: ChainHead): boolean {
    const cutAt = this.get(stream)?.cutAt;
    return time !== undefined && cutAt !== undefined && time <= cutAt;
  }

  /** The evidence chains that end before the last record that an incident refers to. */
  missingEvidence(): DamagedStreamError[] {
    return [...this.values()].flatMap(({ stream: incidents, evidence }) => {
      const stream = incidents.replace(/incidents$/, 'evidence');
      const count = this.get(stream)?.count ?? 0;
      const fault = "an incident's evidence is missing";
      return count < evidence ? new DamagedStreamError(stream, count, fault) : [];
    });
  }

  /** Checks that a line comes next in its chain, and numbers it. Throws DamagedStreamError. */
  accept(fields: Readonly<Record<string, unknown>>, body: string, hash: string): NewRecord {
    const chain = RECORDING_CHAINS.find((each) => each === fields['track']);
    const { host, type, back } = fields;
    if (!chain || !isName(host) || typeof type !== 'string') {
      throw new DamagedStreamError('a recording', 0, 'the entry is incomplete');
    }
    const stream = streamOf(host, chain);
    const end = this.get(stream);
    const record = { stream, revision: end?.count ?? 0, body, hash };
    // Only pictures may start in mid-chain, since retention cuts them just before a whole picture.
    this.note(unchain(record, end ?? (back === 0 ? undefined : { hash: NO_HASH })));
    return newRecord(record, type);
  }
}

/** The recordings of these hosts, checked, in pages. A damaged chain ends at its fault. */
export async function* recordingsOf(
  store: EventStore,
  streams: Iterable<string>,
  onFault: (fault: DamagedStreamError) => void,
): AsyncGenerator<Page> {
  for (const host of streams) {
    for (const chain of host === ACCESS_STREAM ? [] : RECORDING_CHAINS) {
      try {
        const pages = new RecordingChain(store, host, chain).kept();
        yield* chain === 'incidents' ? withEvidence(new Incidents(store, host), pages) : pages;
      } catch (error) {
        if (!(error instanceof DamagedStreamError)) throw error;
        onFault(error);
      }
    }
  }
}

/** Missing evidence counts as damage to the incidents chain, which ends before that incident. */
async function* withEvidence(
  incidents: Incidents,
  pages: AsyncIterable<Page>,
): AsyncGenerator<Page> {
  for await (const page of pages) {
    for (const [index, { item }] of page.entries()) {
      try {
        await incidents.evidenceOf(item as StoredIncident);
      } catch (error) {
        yield page.slice(0, index);
        throw error;
      }
    }
    yield page;
  }
}

/** Whether a chain now ends before a head that it once had. */
export function endsBefore(end: ChainHead | undefined, { time, revision }: ChainHead): boolean {
  return !end || (time === undefined ? end.revision < revision : (end.time ?? '') < time);
}

export function headOf(item: Chained): ChainHead {
  const { host, track: chain, revision, hash } = item;
  const time = chain === 'pictures' && { time: new Date(retentionTime(item)).toISOString() };
  return { stream: streamOf(host, chain), revision, hash, ...time };
}

/** Whether the store still has the record, at any revision of its stream. */
export async function holds(store: EventStore, { stream, hash }: ChainHead): Promise<boolean> {
  for await (const page of store.recordings.read(stream)) {
    if (page.some((record) => record.hash === hash)) return true;
  }
  return false;
}
