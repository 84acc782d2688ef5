import { allocationsOf, type HostEvent, tenantOf } from '@domainset/domain';
import type { Sql } from '../cache/cache.js';
import type { Projection } from '../cache/projector.js';

/** An allocation's name. It may be used many times, but by one request at a time. */
export interface AllocationName {
  readonly host: string;
  readonly tenant: string;
  readonly allocation: string;
}

/** One use of a name up to some revision, as the revisions of its events. */
export interface Lifetime {
  /** The revision at which it was granted, queued or denied. */
  readonly opened: number;
  /** The grant or migration that last placed its pages. */
  readonly placed?: number;
  /** Its first two events and its latest, oldest first. */
  readonly revisions: readonly number[];
  /** How many events it has in all. */
  readonly events: number;
  /** Where the uses before and after this one opened. */
  readonly previous?: number;
  readonly next?: number;
}

const LATEST_EVENTS = 20;

/** The events about each allocation name: a row for each, which depends on that event alone. */
export const LIFETIMES: Projection = {
  name: 'lifetimes',
  version: 1,
  tables: {
    lifetimes: `(host TEXT, tenant TEXT, allocation TEXT, revision INTEGER,
      opens INTEGER NOT NULL, places INTEGER NOT NULL,
      PRIMARY KEY (host, tenant, allocation, revision)) WITHOUT ROWID`,
  },
  apply(sql, host, events): void {
    for (const event of events) {
      // A lease may be renewed every few seconds, which would crowd out the rest of its story.
      if (event.type === 'LeaseRenewed') continue;
      const places = event.type === 'PagesAllocated' || event.type === 'PagesMigrated';
      for (const allocation of allocationsOf(event)) {
        const key = [host, tenantOf(event), allocation, event.revision];
        sql.run('REPLACE INTO lifetimes VALUES (?, ?, ?, ?, ?, ?)', ...key, +opens(event), +places);
      }
    }
  },
};

function opens({ type, data }: HostEvent): boolean {
  if (type === 'PagesAllocated') return data.queuedAt === undefined;
  return type === 'AllocationQueued' || type === 'AllocationDenied';
}

const OF_NAME = `FROM lifetimes WHERE host = ? AND tenant = ? AND allocation = ?
  AND revision BETWEEN ? AND ?`;

/** The latest use of a name that had opened by a revision. */
export function lifetimeAt(sql: Sql, name: AllocationName, by: number): Lifetime | undefined {
  const latest = (flag: 'opens' | 'places', from: number, to: number): number | undefined =>
    revisionsOf(sql, name, [from, to], `AND ${flag} ORDER BY revision DESC LIMIT 1`)[0];
  const opened = latest('opens', 0, by);
  if (opened === undefined) return undefined;

  const first = revisionsOf(sql, name, [opened, by], 'ORDER BY revision LIMIT 2');
  const last = revisionsOf(
    sql,
    name,
    [opened, by],
    `ORDER BY revision DESC LIMIT ${LATEST_EVENTS}`,
  );
  const key = [name.host, name.tenant, name.allocation, opened, by];
  return {
    opened,
    placed: latest('places', opened, by),
    revisions: [...new Set([...first, ...last.reverse()])],
    events: sql.get<{ count: number }>(`SELECT count(*) AS count ${OF_NAME}`, ...key)?.count ?? 0,
    previous: latest('opens', 0, opened - 1),
    next: nextUseOf(sql, name, opened),
  };
}

/** Where the first use of a name after a revision opened. */
export function nextUseOf(sql: Sql, name: AllocationName, after: number): number | undefined {
  return revisionsOf(sql, name, [after + 1, Infinity], 'AND opens ORDER BY revision LIMIT 1')[0];
}

function revisionsOf(
  sql: Sql,
  { host, tenant, allocation }: AllocationName,
  range: readonly [from: number, to: number],
  clause: string,
): number[] {
  const query = `SELECT revision ${OF_NAME} ${clause}`;
  const rows = sql.all<{ revision: number }>(query, host, tenant, allocation, ...range);
  return rows.map(({ revision }) => revision);
}
