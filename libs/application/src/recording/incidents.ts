import { hash } from 'node:crypto';
import {
  type Evidence,
  type Incident,
  type IncidentFacts,
  isSameIncident,
  RECORDING,
  subjectOf,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { DAY_MS } from './stored-entry.js';
import { type Chained, Track } from './track.js';

export interface ListedIncident extends IncidentFacts {
  /** Ten hexadecimal digits, which come from its host, time and subject. */
  readonly id: string;
  readonly host: string;
  /** Its report and footage were not kept, since the day had too many incidents. */
  readonly abridged?: true;
}

export interface StoredIncident extends Chained {
  readonly actor: string;
  readonly data: Omit<ListedIncident, 'host' | 'time'>;
  /** The revision of its evidence, in a track that is never cut. */
  readonly evidence?: number;
}

interface StoredEvidence extends Chained {
  readonly data: Evidence;
}

export const INCIDENT_ID_LENGTH = 10;
/** How far back an incident is looked for before it is stored. */
const REMEMBERED = 2 * RECORDING.incidentsPerDay;

/** A host's incidents, which retention never drops. */
export class Incidents {
  private readonly facts: Track<StoredIncident>;
  private readonly evidence: Track<StoredEvidence>;

  constructor(
    store: EventStore,
    private readonly host: string,
  ) {
    this.facts = new Track(store, host, 'incidents');
    this.evidence = new Track(store, host, 'evidence');
  }

  async all(): Promise<StoredIncident[]> {
    const head = await this.facts.head();
    return head ? this.facts.slice(0, head.revision) : [];
  }

  async evidenceOf({ evidence }: StoredIncident): Promise<Evidence> {
    return evidence === undefined ? {} : (await this.evidence.at(evidence)).data;
  }

  /** Gives its id, which is the earlier one's if it is known. Past the day's limit it has none. */
  async add({ report, footage, ...facts }: Incident, actor: string): Promise<string | undefined> {
    const { time, ...subject } = facts;
    let evidence: number | undefined;
    const added = await this.facts.extend(async (head) => {
      const recent = head
        ? await this.facts.slice(Math.max(0, head.revision - REMEMBERED), head.revision)
        : [];
      const known = recent.map(listed).find((each) => isSameIncident(each, facts));
      const thatDay = recent.filter(
        (each) => Math.abs(Date.parse(each.time) - Date.parse(time)) < DAY_MS,
      );
      if (known || thatDay.length >= RECORDING.incidentsPerDay)
        return { records: [], id: known?.id };

      const hasEvidence = (report ?? footage) !== undefined;
      const detailed = thatDay.filter((each) => each.evidence !== undefined);
      if (hasEvidence && detailed.length < RECORDING.detailedIncidentsPerDay) {
        evidence ??= await this.keep(time, { report, footage });
      }
      const id = hash('sha256', this.host + time + subjectOf(facts)).slice(0, INCIDENT_ID_LENGTH);
      const data = {
        ...subject,
        id,
        ...(hasEvidence && evidence === undefined && { abridged: true as const }),
      };
      const { record } = this.facts.seal(head, {
        type: 'IncidentRecorded',
        time,
        actor,
        data,
        evidence,
      });
      return { records: [record], id };
    });
    return added.id;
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
