import { hash } from 'node:crypto';
import {
  type Evidence,
  type Footage,
  type Incident,
  type IncidentFacts,
  isSameIncident,
  RECORDING,
  subjectOf,
} from '@domainset/domain';
import {
  type Chained,
  DamagedStreamError,
  type EventStore,
  type NewRecord,
  RecordingChain,
} from '@domainset/event-store';
import { DAY_MS, isAhead, type Reception } from './stored-entry.js';

export interface ListedIncident extends IncidentFacts {
  /** Ten hexadecimal digits, which come from its host, time and subject. */
  readonly id: string;
  readonly host: string;
  /** Its report and footage were not kept, since the day had too many incidents. */
  readonly abridged?: true;
  /** The time that its host gave, if that was in the future. `time` is then when it was received. */
  readonly hostTime?: string;
}

export interface StoredIncident extends Chained {
  readonly actor: string;
  /** When it was stored, by the clock of the process that stored it. */
  readonly received?: string;
  readonly data: Omit<ListedIncident, 'host' | 'time'>;
  /** Its revision in the evidence chain, which retention never cuts. */
  readonly evidence?: number;
}

interface StoredEvidence extends Chained {
  readonly data: Evidence;
}

export const INCIDENT_ID_LENGTH = 10;
/** How many of the latest incidents are searched for a duplicate. */
const REMEMBERED = 2 * RECORDING.incidentsPerDay;

/** A host's incidents, which retention never drops. */
export class Incidents {
  readonly facts: RecordingChain<StoredIncident>;
  private readonly evidence: RecordingChain<StoredEvidence>;

  constructor(
    store: EventStore,
    private readonly host: string,
  ) {
    this.facts = new RecordingChain(store, host, 'incidents');
    this.evidence = new RecordingChain(store, host, 'evidence');
  }

  /** The time is compared too, since new evidence reuses the revision of any that was deleted. */
  async evidenceOf({ evidence, revision, time }: StoredIncident): Promise<Evidence> {
    if (evidence === undefined) return {};
    const kept = await this.evidence.at(evidence).catch((error: unknown) => {
      if (error instanceof DamagedStreamError) return undefined;
      throw error;
    });
    if (kept?.time === time) return kept.data;
    const fault = `its evidence, revision ${evidence} of ${this.evidence.stream}, is missing or altered`;
    throw new DamagedStreamError(this.facts.stream, revision, fault);
  }

  /** Gives their ids. A duplicate gets its first id, and one past the day's limit gets null. */
  async add(incidents: readonly Incident[], reception: Reception): Promise<(string | null)[]> {
    if (incidents.length === 0) return [];
    const { now, actor } = reception;
    // Kept across retries, so that a conflict does not store the same evidence twice.
    const evidenceAt: number[] = [];
    const { ids } = await this.facts.extend(async (head) => {
      const recent = head
        ? await this.facts.slice(Math.max(0, head.revision - REMEMBERED), head.revision)
        : [];
      const draft = { records: [] as NewRecord[], ids: [] as (string | null)[] };
      for (const [index, incident] of incidents.entries()) {
        const known = recent.find(({ data, time }) =>
          isSameIncident({ ...data, time: data.hostTime ?? time }, incident),
        );
        // By the receiver's clock, since a sender can give its incidents any dates.
        const today = recent.filter(
          ({ received, time }) => Math.abs(now - Date.parse(received ?? time)) < DAY_MS,
        );
        if (known || today.length >= RECORDING.incidentsPerDay) {
          draft.ids.push(known?.data.id ?? null);
          continue;
        }
        const { report, footage, time, ...subject } = notAhead(incident, now);
        const hasEvidence = (report ?? footage) !== undefined;
        const detailed = today.filter((each) => each.evidence !== undefined);
        if (hasEvidence && detailed.length < RECORDING.detailedIncidentsPerDay)
          evidenceAt[index] ??= await this.keep(time, { report, footage });
        const evidence = evidenceAt[index];
        const id = this.idOf(incident);
        const { item, record } = this.facts.seal(recent.at(-1), {
          type: 'IncidentRecorded',
          time,
          actor,
          evidence,
          received: new Date(now).toISOString(),
          data: {
            ...subject,
            id,
            ...(hasEvidence && evidence === undefined && { abridged: true }),
          },
        });
        recent.push(item);
        draft.records.push(record);
        draft.ids.push(id);
      }
      return draft;
    });
    return ids;
  }

  private idOf(facts: IncidentFacts): string {
    return hash('sha256', this.host + facts.time + subjectOf(facts)).slice(0, INCIDENT_ID_LENGTH);
  }

  private async keep(time: string, data: Evidence): Promise<number> {
    const { revision } = await this.evidence.extend((head) => {
      const { record } = this.evidence.seal(head, { type: 'EvidenceKept', time, data });
      return { records: [record], revision: record.revision };
    });
    return revision;
  }
}

export function listed({ host, time, data }: StoredIncident): ListedIncident {
  return { ...data, host, time };
}

/** A kill on a host whose clock is ahead is still a kill, so it is kept, dated by its arrival. */
function notAhead(incident: Incident, now: number): Incident & Pick<ListedIncident, 'hostTime'> {
  const { time, footage } = incident;
  if (!isAhead(time, now)) return incident;
  const back = (each: string): string =>
    new Date(Date.parse(each) - Date.parse(time) + now).toISOString();
  const moved: Footage | undefined = footage && {
    ...footage,
    time: back(footage.time),
    changes: footage.changes.map((frame) => ({ ...frame, time: back(frame.time) })),
  };
  return { ...incident, time: back(time), hostTime: time, footage: moved };
}
