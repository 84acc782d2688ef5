import { compareText, DEFAULT_PAGE_SIZE } from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import { DamagedCacheError, type Sql } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { Projection } from '../cache/projector.js';
import { type Changes, postingOf } from '../history/posting.js';
import type { OccupancyRow } from './occupancy.js';

/** A change to a tenant's pages or partition. A removed tenant gets an empty mask. */
type Line = readonly [time: number, tenant: string, pages: Changes, mask?: readonly number[]];

/** A run of changes. It starts with each tenant's balance, so that it can be read alone. */
interface Segment {
  /** The revision and the time at which it was begun. */
  readonly first: number;
  readonly time: number;
  readonly pageSize: number;
  /** How many of the lines are opening balances. */
  readonly opening: number;
  readonly lines: Line[];
}

interface Balance {
  /** By domain, with gaps. */
  readonly pages: number[];
  mask: readonly number[];
}

/** A segment with more balances holds more lines, so balances are a fixed share of the data. */
const LINES_PER_BALANCE = 4;
const LEAST_LINES = 32;

/** Who held what at any time, from one row of a host, however long its log is. */
export const HOLDINGS: Projection = {
  name: 'holdings',
  version: 1,
  tables: {
    holdings: `(host TEXT, time INTEGER, first INTEGER, checksum INTEGER NOT NULL,
      json TEXT NOT NULL, PRIMARY KEY (host, time, first))`,
  },
  apply(sql, host, events): void {
    let segment: Segment | undefined;
    for (const event of events) {
      const line = lineOf(event);
      if (event.type === 'HostRegistered') {
        if (segment) save(sql, host, segment);
        segment = segmentFrom(event, event.data.pageSize, []);
      } else if (line) {
        segment ??= segmentAt(sql, host, Infinity) ?? segmentFrom(event, DEFAULT_PAGE_SIZE, []);
        if (segment.lines.length >= Math.max(LEAST_LINES, LINES_PER_BALANCE * segment.opening)) {
          save(sql, host, segment);
          segment = segmentFrom(event, segment.pageSize, closingBalances(segment));
        }
        segment.lines.push(line);
      }
    }
    if (segment) save(sql, host, segment);
  },
};

/** By tenant and then domain. */
export function holdingsAt(sql: Sql, host: string, time: number): OccupancyRow[] {
  const { lines = [], pageSize = 0 } = segmentAt(sql, host, time) ?? {};
  const rows: OccupancyRow[] = [];
  for (const [tenant, balance] of balancesOf(lines, time)) {
    balance.pages.forEach((pages, domain) => {
      const stranded = !balance.mask.includes(domain);
      if (pages > 0) rows.push({ host, tenant, domain, pages, bytes: pages * pageSize, stranded });
    });
  }
  return rows;
}

function lineOf(event: Logged): Line | undefined {
  const { time, tenant, bytes: pages = [], mask } = postingOf(event, 1);
  if (tenant === undefined) return undefined;
  if (event.type === 'TenantRemoved') return [time, tenant, [], []];
  if (mask) return [time, tenant, pages, mask];
  return pages.length > 0 ? [time, tenant, pages] : undefined;
}

function segmentFrom({ revision, time }: Logged, pageSize: number, lines: Line[]): Segment {
  return { first: revision, time: Date.parse(time), pageSize, opening: lines.length, lines };
}

function closingBalances({ lines }: Segment): Line[] {
  return balancesOf(lines, Infinity)
    .filter(([, { mask }]) => mask.length > 0)
    .map(([tenant, { pages, mask }]) => {
      const held = pages.flatMap((count, domain): Changes => (count > 0 ? [[domain, count]] : []));
      return [0, tenant, held, mask];
    });
}

function balancesOf(lines: readonly Line[], by: number): [tenant: string, Balance][] {
  const balances = new Map<string, Balance>();
  for (const [time, tenant, changes, mask] of lines) {
    if (time > by) break;
    let balance = balances.get(tenant);
    if (!balance) balances.set(tenant, (balance = { pages: [], mask: [] }));
    const { pages } = balance;
    for (const [domain, change] of changes) pages[domain] = (pages[domain] ?? 0) + change;
    balance.mask = mask ?? balance.mask;
  }
  return [...balances].sort(([a], [b]) => compareText(a, b));
}

/** The last one that was begun by a time. */
function segmentAt(sql: Sql, host: string, time: number): Segment | undefined {
  const query = `SELECT checksum, json FROM holdings WHERE host = ? AND time <= ?
    ORDER BY time DESC, first DESC LIMIT 1`;
  const row = sql.get<CheckedJson>(query, host, time);
  const segment = row && (fromCheckedJson(row) as Segment | undefined);
  if (row && !segment)
    throw new DamagedCacheError(`A holdings segment of ${host} fails its checksum.`);
  return segment;
}

function save(sql: Sql, host: string, segment: Segment): void {
  const { checksum, json } = toCheckedJson(segment);
  const values = [host, segment.time, segment.first, checksum, json];
  sql.run('REPLACE INTO holdings VALUES (?, ?, ?, ?, ?)', ...values);
}
