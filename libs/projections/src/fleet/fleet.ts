import { compareText } from '@domainset/domain';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  type EventStore,
  type Position,
} from '@domainset/event-store';
import { breathe } from '../breathe.js';
import type { Cache, Schema, Sql } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { Head } from '../cache/projector.js';
import type { HostStates } from '../states/host-states.js';
import type { Moment } from '../states/moment.js';
import type { ReplayedHost } from '../states/replayed-host.js';
import { type HostView, viewHost } from '../views/host-view.js';

/** A host whose log cannot be read to its end. Answers about the fleet leave it out. */
export interface HostFault {
  readonly host: string;
  readonly revision: number;
  readonly message: string;
}

export function faultOf({ stream, revision, message }: DamagedStreamError): HostFault {
  return { host: stream, revision, message };
}

export type OnProgress = (done: number, total: number) => void;

type Entry = { readonly view: HostView; readonly hash: string } | { readonly fault: HostFault };

interface Census {
  readonly position: Position | undefined;
  readonly entries: ReadonlyMap<string, Entry>;
}

const SCHEMA: Schema = {
  name: 'fleet',
  version: 3,
  tables: {
    fleet_hosts: '(host TEXT PRIMARY KEY, checksum INTEGER NOT NULL, json TEXT NOT NULL)',
    fleet_checkpoint: '(position TEXT NOT NULL, hosts INTEGER NOT NULL)',
  },
};

const EMPTY: Census = { position: undefined, entries: new Map() };

/**
 * The occupancy projection: the latest view of every host. Keeping it current costs what has
 * changed, so a question about the fleet loads no aggregate that has been idle.
 */
export class Fleet {
  private census?: Census;
  /** Damage behind a snapshot, which only a question about the past comes upon. */
  private readonly pastFaults = new Map<string, HostFault>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: EventStore,
    private readonly cache: Cache,
    private readonly states: HostStates,
  ) {}

  /**
   * Every host that was ever registered, by name, now or as it was at a time. One whose log is
   * damaged by then goes to `onFault` instead.
   */
  async views(
    time?: string,
    onProgress?: OnProgress,
    onFault?: (fault: HostFault) => void,
  ): Promise<HostView[]> {
    const views: HostView[] = [];
    for (const [host, entry] of (await this.refresh(onProgress)).entries) {
      const isCurrent = time === undefined || ('view' in entry && entry.view.time <= time);
      const then = isCurrent ? entry : await this.pastEntry(host, { time });
      if ('view' in then) views.push(then.view);
      else onFault?.(then.fault);
    }
    return views.filter(({ revision }) => revision >= 0).sort(byHost);
  }

  async faults(): Promise<HostFault[]> {
    const faults: HostFault[] = [];
    for (const { host, revision } of [...this.pastFaults.values()]) {
      if ('view' in (await this.pastEntry(host, { revision }))) this.pastFaults.delete(host);
    }
    for (const [host, entry] of (await this.refresh()).entries) {
      const fault = 'fault' in entry ? entry.fault : this.pastFaults.get(host);
      if (fault) faults.push(fault);
    }
    return faults.sort(byHost);
  }

  /** The name of every host with a stream, sorted. It loads none of them. */
  async names(): Promise<string[]> {
    const known = this.known();
    const { heads, complete } = await this.store.changesSince(known.position);
    const names = new Set([...(complete ? [] : known.entries.keys()), ...heads.keys()]);
    names.delete(ACCESS_STREAM);
    return [...names].sort();
  }

  /** It has a hash while the view is the latest. */
  headOf(view: HostView): Head {
    const { host, revision } = view;
    const entry = this.census?.entries.get(host);
    const isLatest = entry && 'view' in entry && entry.view.revision === revision;
    return { host, revision, hash: isLatest ? entry.hash : undefined };
  }

  /** How many events of the hosts that it knows it has yet to take in. */
  async lag(): Promise<number> {
    const { position, entries } = this.known();
    let events = 0;
    for (const [host, head] of (await this.store.changesSince(position)).heads) {
      const entry = entries.get(host);
      if (entry && 'view' in entry) events += Math.max(0, head - entry.view.revision);
    }
    return events;
  }

  forget(): void {
    this.census = undefined;
    this.pastFaults.clear();
  }

  private known(): Census {
    return (this.census ??= this.cache.read(SCHEMA, loadCensus));
  }

  /** One at a time: a refresh that is under way may have begun before the caller's write. */
  private refresh(onProgress?: OnProgress): Promise<Census> {
    const census = this.turn.then(() => this.catchUp(onProgress));
    this.turn = census.catch(() => undefined);
    return census;
  }

  private async catchUp(onProgress?: OnProgress): Promise<Census> {
    const known = this.known();
    const { heads, complete, position } = await this.store.changesSince(known.position, (page) =>
      this.states.absorb(page),
    );
    const base = complete ? EMPTY : known;
    const stale = new Map(heads);
    stale.delete(ACCESS_STREAM);
    for (const [host, entry] of base.entries) {
      if ('fault' in entry && !stale.has(host)) stale.set(host, entry.fault.revision);
    }
    if (stale.size === 0) return (this.census = base);

    const total = [...stale.values()].reduce((sum, revision) => sum + revision + 1, 0);
    const entries = new Map(base.entries);
    let done = 0;
    for (const [host, head] of stale) {
      const replayed = this.states.latest(host, (at) => onProgress?.(done + at + 1, total));
      entries.set(host, await entryFor(replayed));
      done += head + 1;
      onProgress?.(done, total);
    }
    const census = { position, entries };
    this.cache.write(SCHEMA, (sql) => saveCensus(sql, base, census));
    return (this.census = census);
  }

  private async pastEntry(host: string, moment: Moment): Promise<Entry> {
    const entry = await entryFor(this.states.at(host, moment));
    if ('fault' in entry) this.pastFaults.set(host, entry.fault);
    return entry;
  }
}

async function entryFor(replayed: Promise<ReplayedHost>): Promise<Entry> {
  try {
    const host = await replayed;
    await breathe();
    return { view: viewHost(host), hash: host.hash };
  } catch (error) {
    if (!(error instanceof DamagedStreamError)) throw error;
    return { fault: faultOf(error) };
  }
}

function byHost(a: { host: string }, b: { host: string }): number {
  return compareText(a.host, b.host);
}

function checkpointIn(sql: Sql): { position: Position; hosts: number } | undefined {
  return sql.get('SELECT position, hosts FROM fleet_checkpoint');
}

function loadCensus(sql: Sql): Census {
  const entries = new Map<string, Entry>();
  for (const row of sql.all<CheckedJson & { host: string }>('SELECT * FROM fleet_hosts')) {
    const entry = fromCheckedJson(row) as Entry | undefined;
    if (!entry || ('view' in entry ? entry.view : entry.fault).host !== row.host) return EMPTY;
    entries.set(row.host, entry);
  }
  const checkpoint = checkpointIn(sql);
  return checkpoint?.hosts === entries.size ? { position: checkpoint.position, entries } : EMPTY;
}

/**
 * Writes what changed since `base`, if that is what the file holds. If another process has moved
 * the file on, its rows are as good as ours and are left alone.
 */
function saveCensus(sql: Sql, base: Census, census: Census): void {
  const saved = checkpointIn(sql);
  const from = saved === undefined ? EMPTY : base;
  if (from === EMPTY) sql.run('DELETE FROM fleet_hosts');
  else if (saved?.position !== base.position) return;
  for (const [host, entry] of census.entries) {
    if (entry === from.entries.get(host)) continue;
    const { checksum, json } = toCheckedJson(entry);
    sql.run('REPLACE INTO fleet_hosts VALUES (?, ?, ?)', host, checksum, json);
  }
  sql.run('DELETE FROM fleet_checkpoint');
  sql.run('INSERT INTO fleet_checkpoint VALUES (?, ?)', census.position, census.entries.size);
}
