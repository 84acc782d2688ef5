import { openSqlite } from '@domainset/event-store';
import { seconds } from '../support/measure.js';
import { scratchFile } from '../support/stores.js';

const ROWS_PER_COMMIT = 64;

/** Rows a second, durably inserting a store's own last rows into a table with no index. */
export async function rawInsertRate(store: string, count: number): Promise<number> {
  const source = openSqlite(store, { readonly: true });
  const last = 'SELECT stream, revision, body, hash FROM events ORDER BY position DESC LIMIT ?';
  const rows = source.prepare(last).raw().all(count) as unknown[][];
  source.close();

  const database = openSqlite(scratchFile('raw.db'));
  database.pragma('journal_mode = WAL');
  database.pragma('synchronous = FULL');
  database.exec('CREATE TABLE rows (stream, revision, body, hash)');
  const insert = database.prepare('INSERT INTO rows VALUES (?, ?, ?, ?)');
  const commit = database.transaction((from: number) => {
    for (const row of rows.slice(from, from + ROWS_PER_COMMIT)) insert.run(row);
  });
  const took = await seconds(() => {
    for (let from = 0; from < rows.length; from += ROWS_PER_COMMIT) commit(from);
  });
  database.close();
  return rows.length / took;
}

/** Seconds to read every event's body and parse it. */
export async function scanAndParse(store: string): Promise<number> {
  const database = openSqlite(store, { readonly: true });
  const bodies = database.prepare('SELECT body FROM events').pluck();
  const took = await seconds(() => {
    for (const body of bodies.iterate()) JSON.parse(body as string);
  });
  database.close();
  return took;
}
