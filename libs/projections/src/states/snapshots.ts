import { fromSnapshot, type HostSnapshot, SNAPSHOT_VERSION, toSnapshot } from '@domainset/domain';
import type { Link } from '@domainset/event-store';
import type { Cache, Schema } from '../cache/cache.js';
import { type CheckedJson, fromCheckedJson, toCheckedJson } from '../cache/checked-json.js';
import type { Moment } from './moment.js';
import { nextSnapshotDue, type ReplayedHost } from './replayed-host.js';

/** The marks are apart from the large bodies, so that finding one reads few pages. */
const SCHEMA: Schema = {
  name: 'snapshots',
  version: SNAPSHOT_VERSION,
  tables: {
    snapshot_marks: `(host TEXT, revision INTEGER, time TEXT NOT NULL, hash TEXT NOT NULL,
      PRIMARY KEY (host, revision), UNIQUE (host, time, revision)) WITHOUT ROWID`,
    snapshots: `(host TEXT, revision INTEGER, checksum INTEGER NOT NULL, json TEXT NOT NULL,
      PRIMARY KEY (host, revision))`,
  },
};

const MARKS = 'SELECT revision, time, hash FROM snapshot_marks WHERE host = ?';

export interface SnapshotMark extends Link {
  readonly time: string;
}

interface Saved {
  readonly hash: string;
  readonly time: string;
  readonly host: HostSnapshot;
}

export class Snapshots {
  constructor(private readonly cache: Cache) {}

  /** The latest one by a moment. */
  nearest(host: string, moment: Moment = { revision: Infinity }): SnapshotMark | undefined {
    const [filter, bound] =
      'revision' in moment
        ? ['revision <= ? ORDER BY', moment.revision]
        : ['time <= ? ORDER BY time DESC,', moment.time];
    return this.cache.read(SCHEMA, (sql) =>
      sql.get<SnapshotMark>(`${MARKS} AND ${filter} revision DESC LIMIT 1`, host, bound),
    );
  }

  marks(host: string): SnapshotMark[] {
    return this.cache.read(SCHEMA, (sql) => sql.all(`${MARKS} ORDER BY revision`, host));
  }

  /** Undefined if it is gone or damaged. */
  load(host: string, mark: SnapshotMark): ReplayedHost | undefined {
    const query = 'SELECT checksum, json FROM snapshots WHERE host = ? AND revision = ?';
    const row = this.cache.read(SCHEMA, (sql) => sql.get<CheckedJson>(query, host, mark.revision));
    const saved = row && (fromCheckedJson(row) as Saved | undefined);
    // A mark has no checksum, and a wrong time in it would set the time of the next event.
    if (!saved || saved.hash !== mark.hash || saved.time !== mark.time) return undefined;
    const state = fromSnapshot(saved.host);
    return { ...mark, state, snapshotDue: nextSnapshotDue(state) };
  }

  save({ state, revision, time, hash }: ReplayedHost): void {
    if (this.cache.isWrittenElsewhere) return;
    const { checksum, json } = toCheckedJson({
      hash,
      time,
      host: toSnapshot(state),
    } satisfies Saved);
    this.cache.write(SCHEMA, (sql) => {
      sql.run('REPLACE INTO snapshot_marks VALUES (?, ?, ?, ?)', state.name, revision, time, hash);
      sql.run('REPLACE INTO snapshots VALUES (?, ?, ?, ?)', state.name, revision, checksum, json);
    });
  }

  discard(host: string, { revision }: Link): void {
    if (this.cache.isWrittenElsewhere) return;
    this.cache.write(SCHEMA, (sql) => {
      for (const table of Object.keys(SCHEMA.tables)) {
        sql.run(`DELETE FROM ${table} WHERE host = ? AND revision = ?`, host, revision);
      }
    });
  }
}
