import type { Sql } from '../cache/cache.js';
import type { Projection } from '../cache/projector.js';

/** Where each `requestId` was first used. Ids are kept for as long as the log is. */
export const REQUESTS: Projection = {
  name: 'requests',
  version: 1,
  tables: {
    requests: `(host TEXT, actor TEXT, id TEXT, revision INTEGER NOT NULL,
      PRIMARY KEY (host, actor, id)) WITHOUT ROWID`,
  },
  apply(sql, host, events): void {
    for (const { actor, requestId, revision } of events) {
      if (requestId === undefined) continue;
      sql.run(
        'INSERT OR IGNORE INTO requests VALUES (?, ?, ?, ?)',
        host,
        actor,
        requestId,
        revision,
      );
    }
  },
};

/** The revision of the first event of the decision that an id is bound to. */
export function boundRevision(
  sql: Sql,
  key: { readonly host: string; readonly actor: string; readonly requestId: string },
): number | undefined {
  const query = 'SELECT revision FROM requests WHERE host = ? AND actor = ? AND id = ?';
  return sql.get<{ revision: number }>(query, key.host, key.actor, key.requestId)?.revision;
}
