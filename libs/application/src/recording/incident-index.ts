import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { IncidentKind } from '@domainset/domain';
import {
  DamagedStreamError,
  type EventStore,
  type Link,
  type RecordingChain,
} from '@domainset/event-store';
import {
  Cache,
  ChainProjector,
  type Head,
  type Projection,
  type Sql,
} from '@domainset/projections';
import { EVENT_STORE } from '../common/environment.js';
import { Incidents, type StoredIncident } from './incidents.js';

export interface IncidentFilter {
  readonly tenant?: string;
  readonly kind?: IncidentKind;
  readonly from?: string;
  readonly to?: string;
  /** Only those that come after the incident with this cursor, newest first. */
  readonly after?: string;
  readonly idPrefix?: string;
  readonly pid?: number;
  /** Only the echoes of the incident of this time. */
  readonly follows?: string;
  /** Leaves out an echo if the search would also find its first cause. */
  readonly withoutEchoes?: true;
}

export type OnDamage = (host: string, damage: DamagedStreamError) => void;

interface Row {
  readonly host: string;
  readonly revision: number;
  readonly cursor: string;
  readonly id: string;
  readonly kind: IncidentKind;
  readonly tenant: string | null;
  readonly pid: number | null;
  readonly follows: string | null;
}

/** The times of the first and last incident of a host that name a tenant. */
export interface Involvement {
  readonly host: string;
  readonly first: string;
  readonly last: string;
}

const READS_AT_ONCE = 16;

/** Holds only keys. An incident itself is read from the store, and checked against its hash. */
const INCIDENTS: Projection<StoredIncident> = {
  name: 'incidents',
  version: 2,
  tables: {
    incidents: `(host TEXT, revision INTEGER, cursor TEXT NOT NULL, id TEXT NOT NULL,
      kind TEXT NOT NULL, tenant TEXT, pid INTEGER, follows TEXT,
      PRIMARY KEY (host, revision), UNIQUE (cursor, host, revision))`,
  },
  apply(sql, _, incidents): void {
    const insert = `INSERT INTO incidents VALUES (:host, :revision, :cursor, :id, :kind, :tenant, :pid, :follows)`;
    for (const incident of incidents) sql.run(insert, rowOf(incident));
  },
};

// A cursor begins with its time, and "~" sorts after every cursor of that time.
const CONDITIONS: Readonly<Record<Exclude<keyof IncidentFilter, 'withoutEchoes'>, string>> = {
  tenant: 'tenant = :tenant',
  kind: 'kind = :kind',
  from: 'cursor >= :from',
  to: "cursor < :to || '~'",
  after: 'cursor < :after',
  idPrefix: 'instr(id, :idPrefix) = 1',
  pid: 'pid = :pid',
  follows: 'follows = :follows',
};

/** A tenant sees only its own incidents, so for it the first cause counts only if that is its own. */
const isNoEcho = (ofOneTenant: boolean): string => `(follows IS NULL OR NOT EXISTS (
  SELECT 1 FROM incidents AS first
  WHERE first.cursor BETWEEN incidents.follows AND incidents.follows || '~'
    AND first.host = incidents.host AND first.follows IS NULL
    ${ofOneTenant ? 'AND first.tenant = incidents.tenant' : ''}))`;

/** Finds incidents without reading them all. Each query first indexes any new ones. */
@Injectable()
export class IncidentIndex {
  private readonly projector: ChainProjector<StoredIncident>;

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Cache) cache: Cache,
  ) {
    this.projector = new ChainProjector(
      {
        includes: (host, link) => this.chainOf(host).includes(link),
        after: (host, link, to) => this.after(host, link, to),
      },
      cache,
    );
  }

  /** Newest first. */
  async find(
    hosts: readonly string[],
    { withoutEchoes, ...filter }: IncidentFilter,
    limit: number,
    onDamage: OnDamage,
  ): Promise<StoredIncident[]> {
    const rows = await this.read(hosts, onDamage, (sql, current) => {
      const given = Object.entries<unknown>(filter).filter(([, value]) => value !== undefined);
      // With the plus sign, SQLite walks the index of cursors and stops at the limit.
      const ofHosts = `${current.length > 1 ? '+' : ''}host IN (SELECT value FROM json_each(:hosts))`;
      const where = [ofHosts, ...given.map(([name]) => CONDITIONS[name as keyof typeof filter])];
      if (withoutEchoes) where.push(isNoEcho(filter.tenant !== undefined));
      return sql.all<Row>(
        `SELECT * FROM incidents WHERE ${where.join(' AND ')} ORDER BY cursor DESC LIMIT :limit`,
        { ...Object.fromEntries(given), hosts: JSON.stringify(current), limit },
      );
    });
    return forEachHost(rows, onDamage, async (row) => {
      const incident = await this.chainOf(row.host).at(row.revision);
      // A damaged row must not show one tenant another's incident.
      return isDeepStrictEqual(rowOf(incident), { ...row }) ? incident : undefined;
    });
  }

  async involving(
    hosts: readonly string[],
    tenant: string,
    onDamage: OnDamage,
  ): Promise<Involvement[]> {
    const query = `SELECT host, substr(min(cursor), 1, 24) AS first, substr(max(cursor), 1, 24) AS last
      FROM incidents WHERE tenant = ? AND host IN (SELECT value FROM json_each(?)) GROUP BY host`;
    return this.read(hosts, onDamage, (sql, current) =>
      sql.all(query, tenant, JSON.stringify(current)),
    );
  }

  /** A damaged host's earlier incidents stay in the count, so that the count never falls. */
  async counts(hosts: readonly string[]): Promise<{ kind: IncidentKind; count: number }[]> {
    const query =
      'SELECT kind, count(*) AS count FROM incidents WHERE follows IS NULL GROUP BY kind';
    return this.read(
      hosts,
      () => undefined,
      (sql) => sql.all(query),
    );
  }

  /** Whether a host's rows match its incidents. It writes nothing. */
  async isSound(host: string): Promise<boolean> {
    const query = 'SELECT * FROM incidents WHERE host = ? ORDER BY revision';
    const found = await this.projector.peek(INCIDENTS, host, (sql) => sql.all<Row>(query, host));
    if (!found || found.checkpoint.revision < 0) return true;
    const incidents = await this.chainOf(host).slice(0, found.checkpoint.revision);
    return JSON.stringify(found.value) === JSON.stringify(incidents.map(rowOf));
  }

  private async read<Value>(
    hosts: readonly string[],
    onDamage: OnDamage,
    reader: (sql: Sql, hosts: string[]) => Value,
  ): Promise<Value> {
    const heads: Head[] = await forEachHost(
      hosts.map((host) => ({ host })),
      onDamage,
      ({ host }) => this.chainOf(host).head(),
    );
    return this.projector.readAcross(INCIDENTS, heads, reader, onDamage);
  }

  private async *after(host: string, link: Link, to = -1): AsyncGenerator<StoredIncident[]> {
    if (to <= link.revision) return;
    for await (const page of this.chainOf(host).read(link.revision + 1, to, link))
      yield page.map(({ item }) => item);
  }

  private chainOf(host: string): RecordingChain<StoredIncident> {
    return new Incidents(this.store, host).facts;
  }
}

export function cursorOf({ time, data }: StoredIncident): string {
  return `${time}_${data.id}`;
}

/** Reads something for each item, a few at a time, and leaves out what is absent or damaged. */
export async function forEachHost<Item extends { readonly host: string }, Value>(
  items: readonly Item[],
  onDamage: OnDamage,
  read: (item: Item) => Promise<Value | undefined>,
): Promise<Value[]> {
  const values = await pLimit(READS_AT_ONCE).map(items, (item) =>
    read(item).catch((error: unknown) => {
      if (!(error instanceof DamagedStreamError)) throw error;
      onDamage(item.host, error);
      return undefined;
    }),
  );
  return values.filter((value) => value !== undefined);
}

function rowOf(incident: StoredIncident): Row {
  const { host, revision, data } = incident;
  const { tenant = null, pid = null } = data.victim ?? {};
  const { id, kind, follows = null } = data;
  return { host, revision, cursor: cursorOf(incident), id, kind, tenant, pid, follows };
}
