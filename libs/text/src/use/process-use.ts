import type { Refusal } from '@domainset/domain';
import { bytesByNode, type NumastatTable, readNumastatTables } from '../files/numastat.js';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';

/** What some processes hold together. A page that two of them share is counted for each. */
export interface ProcessUse {
  readonly pids: readonly number[];
  /** By domain id, without zeros. It includes huge pages and mapped files. */
  readonly bytes: Readonly<Record<string, number>>;
  /** The part in huge pages. Of several processes, numastat shows it only with `-v`. */
  readonly hugeBytes?: Readonly<Record<string, number>>;
  readonly warnings: readonly string[];
}

/** Some 10,000 processes on 16 nodes. */
export const MAX_USE_BYTES = 4 * 2 ** 20;

const LIMIT = { what: 'the output of numastat', bytes: MAX_USE_BYTES };

/** Reads `numastat -p`, for one process or several. `source` names it in refusals. */
export function parseProcessUse(bytes: Uint8Array, source: string): Promise<ProcessUse | Refusal> {
  return readPaste(bytes, source, LIMIT, (lines) => {
    const tables = readNumastatTables(lines).filter(
      ({ title, rows }) => title.includes(' process ') || rows.has('total'),
    );
    if (tables.length === 0) {
      fail('there is no table of processes in it. Give the whole output of `numastat -p NAME`.');
    }
    const showsKinds = tables.every((table) => pidsInRows(table).length === 0);
    const withHuge = tables.filter(({ rows }) => rows.has('huge'));
    return {
      pids: distinctPids(tables),
      bytes: sumOf(tables, 'total'),
      hugeBytes: showsKinds ? sumOf(withHuge, 'huge') : undefined,
      warnings: lines.some((line) => /^\s*can't read \/proc\//i.test(line))
        ? ['numastat could not read some processes, so their memory is missing. Run it as root.']
        : [],
    };
  });
}

function pidsInRows({ rows }: NumastatTable): string[] {
  return [...rows.keys()].flatMap((label) => /^(\d{1,10}) \(/.exec(label)?.[1] ?? []);
}

function distinctPids(tables: readonly NumastatTable[]): number[] {
  const pids = new Set<number>();
  for (const table of tables) {
    const titled = / for pid (\d{1,10})/.exec(table.title)?.slice(1);
    for (const pid of (titled ?? pidsInRows(table)).map(Number)) {
      if (pids.has(pid)) fail(`PID ${pid} is given twice. Give one output at a time.`, table.line);
      pids.add(pid);
    }
  }
  return [...pids];
}

function sumOf(tables: readonly NumastatTable[], label: string): Record<string, number> {
  const sums: Record<string, number> = {};
  for (const [id, bytes] of tables.flatMap((table) => [...bytesByNode(table, label)])) {
    if (bytes > 0) sums[id] = (sums[id] ?? 0) + bytes;
  }
  return sums;
}
