import type { Sql } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { Block } from './blocks.js';
import type { Posting } from './posting.js';
import { Rollup, type StoredRollup } from './rollup.js';

export const HISTORY_TABLES = {
  ledger_leaves: `(host TEXT, first INTEGER, time INTEGER NOT NULL, checksum INTEGER NOT NULL,
    json TEXT NOT NULL, PRIMARY KEY (host, first), UNIQUE (host, time, first))`,
  ledger_rollups: `(host TEXT, size INTEGER, first INTEGER, checksum INTEGER NOT NULL,
    json TEXT NOT NULL, PRIMARY KEY (host, size, first))`,
  ledger_arrivals: `(host TEXT, tenant TEXT, allocation TEXT, domain INTEGER, revision INTEGER,
    PRIMARY KEY (host, tenant, allocation, domain, revision)) WITHOUT ROWID`,
};

export interface Leaf {
  readonly first: number;
  readonly postings: Posting[];
  /** As of its last posting. */
  pageSize: number;
  /** The revisions of a Transact whose postings are reordered once its last event arrives. */
  unordered?: readonly [first: number, last: number];
}

/** A whole block, with the times of its first and last events. */
export interface Summary {
  readonly start: number;
  readonly end: number;
  readonly rollup: Rollup;
}

/** Some of an allocation's pages, on one domain. */
export interface Holding {
  readonly tenant: string;
  readonly allocation: string;
  readonly domain: number;
}

/** A row that must exist is gone or damaged. */
export class MissingHistoryRow extends Error {
  constructor(host: string) {
    super(`The history index of ${host} lacks a row.`);
  }
}

/** One host's rows, in whichever transaction `sql` gives. */
export class HistoryRows {
  constructor(
    private readonly sql: () => Sql,
    readonly host: string,
  ) {}

  leaf(first: number): Leaf {
    return this.load('ledger_leaves WHERE host = ? AND first = ?', first) as Leaf;
  }

  /** The first revision of the last leaf that had begun by a time. */
  leafBy(time: number): number | undefined {
    const query = `SELECT first FROM ledger_leaves WHERE host = ? AND time <= ?
      ORDER BY time DESC, first DESC LIMIT 1`;
    return this.sql().get<{ first: number }>(query, this.host, time)?.first;
  }

  saveLeaf(leaf: Leaf): void {
    const { checksum, json } = toCheckedJson(leaf);
    const values = [this.host, leaf.first, leaf.postings[0]?.time, checksum, json];
    this.sql().run('REPLACE INTO ledger_leaves VALUES (?, ?, ?, ?, ?)', ...values);
  }

  summary({ size, first }: Block): Summary {
    const stored = this.load(
      'ledger_rollups WHERE host = ? AND size = ? AND first = ?',
      size,
      first,
    );
    const { start, end, rollup } = stored as Omit<Summary, 'rollup'> & { rollup: StoredRollup };
    return { start, end, rollup: Rollup.from(rollup) };
  }

  saveSummary({ size, first }: Block, summary: Summary): void {
    const { checksum, json } = toCheckedJson(summary);
    const values = [this.host, size, first, checksum, json];
    this.sql().run('REPLACE INTO ledger_rollups VALUES (?, ?, ?, ?, ?)', ...values);
  }

  /** The last migration, up to a revision, that added to a holding. */
  lastArrival({ tenant, allocation, domain }: Holding, by: number): number | undefined {
    const query = `SELECT revision FROM ledger_arrivals
      WHERE host = ? AND tenant = ? AND allocation = ? AND domain = ? AND revision <= ?
      ORDER BY revision DESC LIMIT 1`;
    const values = [this.host, tenant, allocation, domain, by];
    return this.sql().get<{ revision: number }>(query, ...values)?.revision;
  }

  saveArrival({ tenant, allocation, domain }: Holding, revision: number): void {
    const values = [this.host, tenant, allocation, domain, revision];
    this.sql().run('REPLACE INTO ledger_arrivals VALUES (?, ?, ?, ?, ?)', ...values);
  }

  private load(source: string, ...key: number[]): unknown {
    const row = this.sql().get<CheckedJson>(
      `SELECT checksum, json FROM ${source}`,
      this.host,
      ...key,
    );
    const value = row && fromCheckedJson(row);
    if (value === undefined) throw new MissingHistoryRow(this.host);
    return value;
  }
}
