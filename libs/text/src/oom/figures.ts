import { DEFAULT_PAGE_SIZE, isPageSize } from '@domainset/domain';
import type { OomDomain, OomTask } from './oom-report.js';

const ZONE = /^(?:Node (\d{1,4}) )?(?:DMA|DMA32|Normal|HighMem|Movable) free:/;
const POOL =
  /^Node (\d{1,4}) hugepages_total=(\d{1,12}) hugepages_free=(\d{1,12}) .*size=(\d{1,9})kB/;
const HEADING = /^\[ *pid *\] +(uid .* name)$/;
const ROW = /^\[ *(\d{1,10})\] +(.*)/s;

/** A figure such as `free:44820kB`, in bytes. */
export function sizeIn(text: string, name: string): number | undefined {
  const kibibytes = new RegExp(`(?:^| )${name}[: ](\\d{1,12})kB`).exec(text)?.[1];
  return kibibytes === undefined ? undefined : Number(kibibytes) * 1024;
}

export function readDomains(texts: readonly string[]): OomDomain[] {
  const zones = linesByNode(texts, ZONE);
  const pools = linesByNode(texts, POOL);
  return [...zones].map(([id, lines]) => {
    const sum = (...names: string[]): number =>
      lines
        .flatMap(({ input }) => names.map((name) => sizeIn(input, name) ?? 0))
        .reduce((a, b) => a + b);
    const hugePages = (pools.get(id) ?? []).map(([, , count, free, size]) => ({
      size: Number(size) * 1024,
      count: Number(count),
      used: Number(count) - Number(free),
    }));
    return {
      id,
      bytes: sum('managed') || sum('present'),
      free: sum('free'),
      minFree: sum('min'),
      anon: sum('active_anon', 'inactive_anon'),
      cache: sum('active_file', 'inactive_file'),
      hugePages: hugePages.filter(({ count }) => count > 0),
    };
  });
}

/** A kernel without NUMA names no node. */
function linesByNode(texts: readonly string[], pattern: RegExp): Map<number, RegExpExecArray[]> {
  const lines = new Map<number, RegExpExecArray[]>();
  for (const match of texts.flatMap((text) => [pattern.exec(text)].filter((m) => m !== null))) {
    const id = Number(match[1] ?? 0);
    if (lines.get(id)?.push(match) === undefined) lines.set(id, [match]);
  }
  return lines;
}

/**
 * The columns differ between kernels, so they are read by their headings. The table counts pages,
 * whose size shows in the victim's address space, which is given both in pages and in bytes.
 */
export function readTasks(texts: readonly string[], victim?: number, space?: number): OomTask[] {
  const start = texts.findIndex((text) => HEADING.test(text));
  const columns = HEADING.exec(texts[start] ?? '')?.[1]
    ?.split(/ +/)
    .slice(0, -1);
  if (!columns) return [];
  const rows = texts.slice(start).flatMap((text) => {
    const [, pid, rest = ''] = ROW.exec(text) ?? [];
    const cells = rest.split(/ +/);
    const figures = cells.splice(0, columns.length);
    if (cells.length === 0 || !figures.every((cell) => /^-?\d{1,15}$/.test(cell))) return [];
    const get = (name: string): number | undefined =>
      columns.includes(name) ? Number(figures[columns.indexOf(name)]) : undefined;
    return { pid: Number(pid), process: cells.join(' '), get };
  });
  const ratio = (space ?? 0) / (rows.find(({ pid }) => pid === victim)?.get('total_vm') ?? 1);
  const nearest = 2 ** Math.round(Math.log2(ratio));
  const pageSize = isPageSize(nearest) && nearest <= 2 ** 18 ? nearest : DEFAULT_PAGE_SIZE;
  return rows.map(({ pid, process, get }) => ({
    pid,
    uid: get('uid') ?? 0,
    process,
    bytes: (get('rss') ?? 0) * pageSize,
    oomScoreAdj: get('oom_score_adj'),
  }));
}
