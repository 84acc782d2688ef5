import { DamagedCacheError, type Sql } from '../cache/cache.js';
import type { Projection } from '../cache/projector.js';

const COLUMNS = `(host TEXT, actor TEXT, id TEXT, revision INTEGER NOT NULL,
  PRIMARY KEY (host, actor, id)) WITHOUT ROWID`;

/**
 * One changed byte could hide a row, and its command would then be applied again. A checksum cannot
 * detect a row that is not found, so each row is stored twice.
 */
const TABLES = { requests: COLUMNS, requests_copy: COLUMNS };
const INSERTS = Object.keys(TABLES).map(
  (name) => `INSERT OR IGNORE INTO ${name} VALUES (?, ?, ?, ?)`,
);
const LOOKUPS = Object.keys(TABLES).map(
  (name) => `SELECT revision FROM ${name} WHERE host = ? AND actor = ? AND id = ?`,
);

/** Where each `requestId` was first used. Ids are kept for as long as the log is. */
export const REQUESTS: Projection = {
  name: 'requests',
  version: 2,
  tables: TABLES,
  apply(sql, host, events): void {
    for (const { actor, requestId, revision } of events) {
      if (requestId === undefined) continue;
      for (const insert of INSERTS) sql.run(insert, host, actor, requestId, revision);
    }
  },
};

/** The revision of the first event of the decision that an id is bound to. */
export function boundRevision(
  sql: Sql,
  key: { readonly host: string; readonly actor: string; readonly requestId: string },
): number | undefined {
  const [revision, copy] = LOOKUPS.map(
    (lookup) => sql.get<{ revision: number }>(lookup, key.host, key.actor, key.requestId)?.revision,
  );
  if (revision !== copy) throw new DamagedCacheError('the two copies of a requestId differ');
  return revision;
}
