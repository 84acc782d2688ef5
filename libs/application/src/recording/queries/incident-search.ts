import { Inject, Injectable } from '@nestjs/common';
import {
  type Evidence,
  INCIDENT_KINDS,
  type IncidentKind,
  quote,
  RECORDING,
  RefusalError,
  type Victim,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { damaged } from '../../common/doubts.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { Read } from '../../common/read.js';
import { Moments, type Subject } from '../../ledger/queries/moments.js';
import { Visibility } from '../../ledger/queries/visibility.js';
import { NAME, oneOf, text } from '../../shapes/rule.js';
import { Optional, Required } from '../../shapes/shape.js';
import { type IncidentFilter, IncidentIndex, type OnDamage } from '../incident-index.js';
import {
  INCIDENT_ID_LENGTH,
  Incidents,
  listed,
  type ListedIncident,
  type StoredIncident,
} from '../incidents.js';

export type WholeIncident = ListedIncident & Evidence;

const LATEST = 'latest';

export const VictimFilter = (): PropertyDecorator =>
  Optional(NAME, "Only if the victim was this tenant's.");

export const KindFilter = (): PropertyDecorator =>
  Optional(oneOf(INCIDENT_KINDS), 'Only this kind.');

export abstract class AboutIncident<Answer> extends Read<Answer> {
  @Required(text(INCIDENT_ID_LENGTH, 1), `Its id, enough of the start of that, or "${LATEST}".`)
  incident!: string;
  @Optional(NAME, 'Its host, which spares a search of the fleet.') host?: string;
  @VictimFilter() tenant?: string;
  @KindFilter() kind?: IncidentKind;
}

@Injectable()
export class IncidentSearch {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(IncidentIndex) private readonly index: IncidentIndex,
    @Inject(Visibility) private readonly visibility: Visibility,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** Newest first. */
  async find(
    { host, tenant, context }: Subject,
    filter: IncidentFilter,
    limit: number,
  ): Promise<StoredIncident[]> {
    if (host !== undefined && !(await this.store.head(host)))
      await this.moments.replayed({ host, context });
    const onDamage: OnDamage = (name, error) => {
      if (host !== undefined) throw error;
      context.onDoubt?.(damaged({ host: name, revision: error.revision, message: error.message }));
    };
    const hosts = host === undefined ? await this.knownTo(context, onDamage) : [host];
    return this.index.find(hosts, { ...filter, tenant }, limit, onDamage);
  }

  async one(query: AboutIncident<unknown>): Promise<WholeIncident> {
    const { incident, kind } = query;
    const start = incident.toLowerCase();
    // A store whose own clock was wrong can hold an incident that is dated in the future.
    const to = new Date(this.environment.now() + RECORDING.clockLeadMs).toISOString();
    const [stored, another] = await (start === LATEST
      ? this.find(query, { kind, to, withoutEchoes: true }, 1)
      : this.find(query, { kind, idPrefix: start }, 2));
    if (!stored) {
      const missing = start === LATEST ? 'yet' : quote(incident);
      const message = `There is no ${kind ?? 'incident'} ${missing}. "domainset incidents" lists them.`;
      throw new RefusalError('ENOENT', message);
    }
    if (another) {
      const message = `Several incidents have an id that starts with ${quote(incident)}. Give more of it, or the host.`;
      throw new RefusalError('EINVAL', message);
    }
    return this.whole(stored);
  }

  /** The victims of the later kills of its cascade, oldest first. */
  async victimsAfter(subject: Subject, { host, time, follows }: ListedIncident): Promise<Victim[]> {
    if (follows !== undefined) return [];
    const echoes = await this.find(
      { ...subject, host },
      { kind: 'oom-kill', follows: time },
      RECORDING.incidentsPerDay,
    );
    return echoes.flatMap(({ data }) => data.victim ?? []).reverse();
  }

  async whole(stored: StoredIncident): Promise<WholeIncident> {
    const evidence = await new Incidents(this.store, stored.host).evidenceOf(stored);
    return { ...listed(stored), ...evidence };
  }

  /** An agent can name any tenant as a victim, so the ledger must show that it was on the host. */
  private async knownTo({ caller }: Subject['context'], onDamage: OnDamage): Promise<string[]> {
    const hosts = await this.fleet.names();
    if (caller.role !== 'tenant') return hosts;
    const known: string[] = [];
    for (const { host, first, last } of await this.index.involving(
      hosts,
      caller.tenant,
      onDamage,
    )) {
      const wasThere = async (time?: string): Promise<boolean> =>
        this.visibility.admits(host, caller.tenant, time === undefined ? undefined : { time });
      if ((await wasThere()) || (await wasThere(last)) || (await wasThere(first))) known.push(host);
    }
    return known;
  }
}
