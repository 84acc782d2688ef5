import { createHash } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { eventsAfter, type EventStore, StoreError, STREAM_START } from '@domainset/event-store';
import {
  Cache,
  type Projection,
  PROJECTIONS,
  Projector,
  type Sql,
  TEMPORARY,
} from '@domainset/projections';
import { EVENT_STORE } from '../common/environment.js';
import { cacheFault } from './cache-check.js';
import type { AuditFault, Checked } from './verdict.js';

/** Few, since a row of the history index holds a whole block of events. */
const ROWS_AT_ONCE = 100;

interface Fingerprint {
  readonly table: string;
  readonly rows: number;
  readonly digest: string;
}

interface Reading {
  readonly projection: Projection;
  /** The last revision that its rows reflect. */
  readonly reach: number;
  readonly prints: readonly Fingerprint[];
}

/** Compares every projection's rows with those that the log gives in a scratch cache. */
@Injectable()
export class ProjectionCheck {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** For a host whose log is sound. `onRevision` follows the rebuilding. */
  async check(
    host: string,
    checked: Checked,
    onRevision: (revision: number) => void,
  ): Promise<AuditFault | undefined> {
    const live: Reading[] = [];
    for (const projection of PROJECTIONS) {
      const reading = await this.read(projection, host, () => onRevision(0));
      // Throws if the caller gave up, which must not be taken for a fault.
      onRevision(0);
      if (!reading) return cacheFault(host, 0, `the cache's ${projection.name} cannot be read`);
      live.push(reading);
    }

    const scratch = new Cache(TEMPORARY);
    try {
      const furthest = Math.max(...live.map(({ reach }) => reach));
      for await (const events of eventsAfter(this.store, host, STREAM_START, furthest)) {
        for (const { projection, reach } of live) {
          const due = events.filter(({ revision }) => revision <= reach);
          if (due.length > 0) scratch.write(projection, (sql) => projection.apply(sql, host, due));
        }
        onRevision(events.at(-1)?.revision ?? 0);
      }
      for (const { projection, reach, prints } of live) {
        const rebuilt = scratch.read(projection, (sql) => fingerprints(sql, projection, host));
        const odd = prints.find(({ digest }, index) => digest !== rebuilt[index]?.digest);
        if (odd)
          return cacheFault(host, reach, `the cache's table ${odd.table} differs from the log`);
        checked.projectionRows += prints.reduce((sum, { rows }) => sum + rows, 0);
      }
      return undefined;
    } finally {
      scratch.close();
    }
  }

  /** Undefined if the rows were altered so that the projection cannot go on from them. */
  private async read(
    projection: Projection,
    host: string,
    onPage: () => void,
  ): Promise<Reading | undefined> {
    // One transaction gives the rows and how far they reach, whatever is being written meanwhile.
    const reader = (sql: Sql, reach: number): Reading => ({
      projection,
      reach,
      prints: fingerprints(sql, projection, host),
    });
    try {
      return await this.projector.read(projection, host, reader, onPage);
    } catch (error) {
      if (error instanceof StoreError) throw error;
      return undefined;
    }
  }
}

function fingerprints(sql: Sql, { tables }: Projection, host: string): Fingerprint[] {
  return Object.keys(tables).map((table) => {
    const hash = createHash('sha256');
    let rows = 0;
    for (const page of rowsOf(sql, table, host)) {
      hash.update(
        JSON.stringify(page, (key, value: unknown) => (key === 'rowid' ? undefined : value)),
      );
      rows += page.length;
    }
    return { table, rows, digest: hash.digest('hex') };
  });
}

/** A host's rows in pages, in the order of the table's key, or as inserted if it has none. */
function* rowsOf(sql: Sql, table: string, host: string): Generator<Record<string, unknown>[]> {
  const declared = sql
    .all<{ name: string }>('SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk', table)
    .map(({ name }) => name);
  // With the host among the compared columns, SQLite would not seek to where the last page ended.
  const others = declared.filter((name) => name !== 'host');
  const key = others.length > 0 ? others : [declared[0] ?? 'rowid'];
  const columns = key.map((name) => `"${name}"`).join();
  const select = `SELECT ${declared.length > 0 ? '*' : 'rowid, *'} FROM ${table} WHERE host = ?`;
  const order = `ORDER BY ${columns} LIMIT ${ROWS_AT_ONCE}`;
  const following = `${select} AND (${columns}) > (${key.map(() => '?').join()}) ${order}`;

  let page = sql.all<Record<string, unknown>>(`${select} ${order}`, host);
  for (let last; (last = page.at(-1));) {
    yield page;
    const after = last;
    page = sql.all(following, host, ...key.map((name) => after[name]));
  }
}
