import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { compareText, type Evidence, quote, RefusalError } from '@domainset/domain';
import { DamagedStreamError, type EventStore } from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { EVENT_STORE } from '../../environment.js';
import { damaged } from '../../queries/doubts.js';
import { Moments, type Subject } from '../../queries/moments.js';
import { Read } from '../../queries/read.js';
import { NAME, text } from '../../shapes/rule.js';
import { Optional, Required } from '../../shapes/shape.js';
import {
  INCIDENT_ID_LENGTH,
  Incidents,
  listed,
  type ListedIncident,
  type StoredIncident,
} from '../incidents.js';

export type WholeIncident = ListedIncident & Evidence;

const HOSTS_AT_ONCE = 16;
const LATEST = 'latest';

export const VictimFilter = (): PropertyDecorator =>
  Optional(NAME, "Only if the victim was this tenant's.");

export abstract class AboutIncident<Answer> extends Read<Answer> {
  @Required(text(INCIDENT_ID_LENGTH, 1), `Its id, enough of the start of that, or "${LATEST}".`)
  incident!: string;
  @Optional(NAME, 'Its host, which spares a search of the fleet.') host?: string;
  @VictimFilter() tenant?: string;
}

@Injectable()
export class IncidentSearch {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async find(
    { host, tenant, context }: Subject,
    isWanted: (incident: ListedIncident) => boolean,
  ): Promise<StoredIncident[]> {
    if (host !== undefined && !(await this.store.head(host)))
      await this.moments.replayed({ host, context });
    const isOwn = ({ data }: StoredIncident): boolean =>
      tenant === undefined || data.victim?.tenant === tenant;
    const search = async (name: string): Promise<StoredIncident[]> => {
      context.signal?.throwIfAborted();
      try {
        const all = await new Incidents(this.store, name).all();
        return all.filter((each) => isOwn(each) && isWanted(listed(each)));
      } catch (error) {
        if (host !== undefined || !(error instanceof DamagedStreamError)) throw error;
        context.onDoubt?.(
          damaged({ host: name, revision: error.revision, message: error.message }),
        );
        return [];
      }
    };
    const limit = pLimit(HOSTS_AT_ONCE);
    const hosts = host === undefined ? await this.fleet.names() : [host];
    return (await Promise.all(hosts.map((name) => limit(search, name)))).flat();
  }

  async one(query: AboutIncident<unknown>): Promise<WholeIncident> {
    const { incident } = query;
    const start = incident.toLowerCase();
    const found = await this.find(query, ({ id }) => start === LATEST || id.startsWith(start));
    const [stored] = found.sort((a, b) => compareText(b.time, a.time));
    if (!stored) {
      const missing = start === LATEST ? 'yet' : quote(incident);
      const message = `There is no incident ${missing}. "domainset incidents" lists them.`;
      throw new RefusalError('ENOENT', message);
    }
    if (found.length > 1 && start !== LATEST) {
      const message = `${found.length} incidents have an id that starts with ${quote(incident)}. Give more of it, or the host.`;
      throw new RefusalError('EINVAL', message);
    }
    return this.whole(stored);
  }

  async whole(stored: StoredIncident): Promise<WholeIncident> {
    const evidence = await new Incidents(this.store, stored.host).evidenceOf(stored);
    return { ...listed(stored), ...evidence };
  }
}
