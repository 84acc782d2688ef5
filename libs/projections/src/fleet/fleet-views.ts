import { compareText } from '@domainset/domain';
import type { DamagedStreamError, Position } from '@domainset/event-store';
import type { Cache, Schema, Sql } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { HostView } from '../views/host-view.js';

/** A host whose log cannot be read to its end. Answers about the fleet leave it out. */
export interface HostFault {
  readonly host: string;
  readonly revision: number;
  readonly message: string;
}

export function faultOf({ stream, revision, message }: DamagedStreamError): HostFault {
  return { host: stream, revision, message };
}

export type Entry =
  { readonly view: HostView; readonly hash: string } | { readonly fault: HostFault };

const SCHEMA: Schema = {
  name: 'fleet',
  version: 3,
  tables: {
    fleet_hosts: '(host TEXT PRIMARY KEY, checksum INTEGER NOT NULL, json TEXT NOT NULL)',
    fleet_checkpoint: '(position TEXT NOT NULL, hosts INTEGER NOT NULL)',
  },
};

/** An entry for every host as of a position of the log, in memory and in the cache. */
export class FleetViews {
  readonly faults = new Map<string, HostFault>();
  private byHost = new Map<string, Entry>();
  private isSorted = true;

  constructor(
    private readonly cache: Cache,
    public position?: Position,
  ) {}

  /** Gives empty views unless the cache has a complete, undamaged set. */
  static load(cache: Cache): FleetViews {
    return cache.read(SCHEMA, (sql) => {
      const checkpoint = checkpointIn(sql);
      const fleetViews = new FleetViews(cache, checkpoint?.position);
      for (const row of sql.each<CheckedJson & { host: string }>('SELECT * FROM fleet_hosts')) {
        const entry = fromCheckedJson(row) as Entry | undefined;
        if (entry && ('view' in entry ? entry.view : entry.fault).host === row.host)
          fleetViews.enter(row.host, entry);
      }
      return checkpoint?.hosts === fleetViews.byHost.size ? fleetViews : new FleetViews(cache);
    });
  }

  /** In order of name. */
  get entries(): ReadonlyMap<string, Entry> {
    if (!this.isSorted) this.byHost = new Map([...this.byHost].sort(byName));
    this.isSorted = true;
    return this.byHost;
  }

  /** Its cost depends only on the hosts that changed. */
  advance(changed: ReadonlyMap<string, Entry>, position: Position | undefined): void {
    const from = this.position;
    for (const [host, entry] of changed) this.enter(host, entry);
    this.position = position;
    this.cache.write(SCHEMA, (sql) => this.save(sql, from, changed));
  }

  private enter(host: string, entry: Entry): void {
    this.isSorted &&= this.byHost.has(host);
    this.byHost.set(host, entry);
    if ('fault' in entry) this.faults.set(host, entry.fault);
    else this.faults.delete(host);
  }

  /** If another process has moved the file on, its rows are as good as ours and are left alone. */
  private save(sql: Sql, from: Position | undefined, changed: ReadonlyMap<string, Entry>): void {
    const saved = checkpointIn(sql);
    const isAfresh = saved === undefined || from === undefined;
    if (isAfresh) sql.run('DELETE FROM fleet_hosts');
    else if (saved.position !== from) return;
    for (const [host, entry] of isAfresh ? this.byHost : changed) {
      const { checksum, json } = toCheckedJson(entry);
      sql.run('REPLACE INTO fleet_hosts VALUES (?, ?, ?)', host, checksum, json);
    }
    sql.run('DELETE FROM fleet_checkpoint');
    sql.run('INSERT INTO fleet_checkpoint VALUES (?, ?)', this.position, this.byHost.size);
  }
}

function byName([a]: [string, Entry], [b]: [string, Entry]): number {
  return compareText(a, b);
}

function checkpointIn(sql: Sql): { position: Position; hosts: number } | undefined {
  return sql.get('SELECT position, hosts FROM fleet_checkpoint');
}
