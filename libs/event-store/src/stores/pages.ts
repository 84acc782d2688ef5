import type { LogRecord } from '../event-store.js';

export const PAGE_RECORDS = 1000;
export const PAGE_BYTES = 1024 * 1024;

/** Collects records up to either limit. The record that reaches a limit is the last. */
export class Page<Item extends LogRecord> {
  readonly records: Item[] = [];
  /** A field and not a getter, because getters are lost when a page is sent between threads. */
  full = false;
  // Counts characters, since bodies are nearly all ASCII and measuring bytes means a scan.
  private size = 0;

  add(record: Item): void {
    this.records.push(record);
    this.size += record.body.length;
    this.full = this.records.length >= PAGE_RECORDS || this.size >= PAGE_BYTES;
  }
}

/** How many records like these fill a page. What a server sends beyond a full page is wasted. */
export function countToFill(records: readonly LogRecord[]): number {
  const size = records.reduce((sum, { body }) => sum + body.length, 1);
  return Math.min(PAGE_RECORDS, Math.ceil((PAGE_BYTES * records.length) / size));
}

export function* inPages<Item extends LogRecord>(records: Iterable<Item>): Generator<Item[]> {
  let page = new Page<Item>();
  for (const record of records) {
    page.add(record);
    if (!page.full) continue;
    yield page.records;
    page = new Page();
  }
  if (page.records.length > 0) yield page.records;
}
