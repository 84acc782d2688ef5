import { compareText, DEFAULT_PAGE_SIZE } from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import { DamagedCacheError, type Sql } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { Projection } from '../cache/projector.js';
import { type Changes, postingOf } from '../history/posting.js';
import type { OccupancyRow } from './occupancy.js';

/** A change to a tenant's pages or partition. That of a tenant that was removed is empty. */
type Line = readonly [time: number, tenant: string, pages: Changes, mask?: readonly number[]];

/** Like a page of an account book, it opens with each tenant's balance, so it can be read alone. */
interface Sheet {
  /** The revision and the time at which it was begun. */
  readonly first: number;
  readonly time: number;
  readonly pageSize: number;
  /** How many of the lines were brought forward. */
  readonly opening: number;
  readonly lines: Line[];
}

interface Balance {
  /** By domain, with gaps. */
  readonly pages: number[];
  mask: readonly number[];
}

/** A sheet grows with its opening, so that balances are a fixed share of what is stored. */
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
    let sheet: Sheet | undefined;
    for (const event of events) {
      const line = lineOf(event);
      if (event.type === 'HostRegistered') {
        if (sheet) save(sql, host, sheet);
        sheet = sheetFrom(event, event.data.pageSize, []);
      } else if (line) {
        sheet ??= sheetAt(sql, host, Infinity) ?? sheetFrom(event, DEFAULT_PAGE_SIZE, []);
        if (sheet.lines.length >= Math.max(LEAST_LINES, LINES_PER_BALANCE * sheet.opening)) {
          save(sql, host, sheet);
          sheet = sheetFrom(event, sheet.pageSize, broughtForward(sheet));
        }
        sheet.lines.push(line);
      }
    }
    if (sheet) save(sql, host, sheet);
  },
};

/** By tenant and then domain. */
export function holdingsAt(sql: Sql, host: string, time: number): OccupancyRow[] {
  const { lines = [], pageSize = 0 } = sheetAt(sql, host, time) ?? {};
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

function sheetFrom({ revision, time }: Logged, pageSize: number, lines: Line[]): Sheet {
  return { first: revision, time: Date.parse(time), pageSize, opening: lines.length, lines };
}

function broughtForward({ lines }: Sheet): Line[] {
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
function sheetAt(sql: Sql, host: string, time: number): Sheet | undefined {
  const query = `SELECT checksum, json FROM holdings WHERE host = ? AND time <= ?
    ORDER BY time DESC, first DESC LIMIT 1`;
  const row = sql.get<CheckedJson>(query, host, time);
  const sheet = row && (fromCheckedJson(row) as Sheet | undefined);
  if (row && !sheet) throw new DamagedCacheError(`A sheet of ${host} fails its checksum.`);
  return sheet;
}

function save(sql: Sql, host: string, sheet: Sheet): void {
  const { checksum, json } = toCheckedJson(sheet);
  const values = [host, sheet.time, sheet.first, checksum, json];
  sql.run('REPLACE INTO holdings VALUES (?, ?, ?, ?, ?)', ...values);
}
