import { DEFAULT_PAGE_SIZE, isPageSize } from '@domainset/domain';
import type { OomMemory, OomTask } from './oom-report.js';

const FIRST_BLOCK = /^(?:Node \d+ )?\w+: \d+\*(\d{1,4})kB /;
const SLAB_ROW = /^(\S{1,64}) +\d{1,12}KB +(\d{1,12})KB$/;
const HEADING = /^\[ *pid *\] +(uid .* name)$/;
const ROW = /^\[ *(\d{1,10})\] +(.*)/s;

/** A figure such as `free:44820kB`, in bytes. A cgroup with no limit has one too large to count. */
export function sizeIn(text: string, name: string): number | undefined {
  const kibibytes = new RegExp(`(?:^| )${name}[: ](\\d{1,12})kB`, 'i').exec(text)?.[1];
  return kibibytes === undefined ? undefined : Number(kibibytes) * 1024;
}

/**
 * The smallest free block is a page. Without free lists, its size shows in the victim's address
 * space, which is given both in pages and in bytes.
 */
export function readPageSize(texts: readonly string[], victim?: number, space?: number): number {
  const smallest =
    Number(FIRST_BLOCK.exec(texts.find((text) => FIRST_BLOCK.test(text)) ?? '')?.[1]) * 1024;
  const pages = taskRows(texts)
    .find(({ pid }) => pid === victim)
    ?.get('total_vm');
  const nearest = 2 ** Math.round(Math.log2((space ?? 0) / (pages ?? NaN)));
  return (
    [smallest, nearest].find((size) => isPageSize(size) && size <= 2 ** 18) ?? DEFAULT_PAGE_SIZE
  );
}

export function readTasks(texts: readonly string[], pageSize: number): OomTask[] {
  return taskRows(texts).map(({ pid, process, get }) => ({
    pid,
    uid: get('uid') ?? 0,
    process,
    bytes: (get('rss') ?? 0) * pageSize,
    swap: (get('swapents') ?? 0) * pageSize || undefined,
    oomScoreAdj: get('oom_score_adj'),
  }));
}

/** The host's counters are those that have no unit, since they count pages. */
export function readMemory(texts: readonly string[], pageSize: number): OomMemory {
  const lines = texts.filter((text) => !ROW.test(text) && !text.includes('oom-kill'));
  const first = (pattern: RegExp, unit: number): number | undefined => {
    const digits = pattern.exec(lines.find((text) => pattern.test(text)) ?? '')?.[1];
    return digits === undefined ? undefined : Number(digits) * unit;
  };
  const counter = (name: string): number | undefined =>
    first(new RegExp(`(?:^|\\s)${name}:(\\d{1,12})(?:\\s|$)`), pageSize);
  const pages = (what: string): number | undefined =>
    first(new RegExp(`^(\\d{1,12}) pages ${what}`), pageSize);
  const [all, dirty] = [pages('RAM'), counter('dirty')];
  const [swap, freeSwap] = [/^Total swap += (\d{1,12})kB/, /^Free swap += (\d{1,12})kB/].map(
    (each) => first(each, 1024),
  );
  const [largestSlab] = lines
    .flatMap((text) => {
      const [, name, kibibytes] = SLAB_ROW.exec(text) ?? [];
      return name === undefined ? [] : { name, bytes: Number(kibibytes) * 1024 };
    })
    .sort((a, b) => b.bytes - a.bytes);
  return {
    pageSize,
    bytes: all && all - (pages('reserved') ?? 0),
    free: counter('free'),
    movableOnly: pages('HighMem'),
    dirty: dirty === undefined ? undefined : dirty + (counter('writeback') ?? 0),
    pageTables: counter('pagetables'),
    shared: counter('shmem'),
    slab: counter('slab_unreclaimable'),
    reclaimableSlab: counter('slab_reclaimable'),
    largestSlab,
    swap:
      swap === undefined || freeSwap === undefined
        ? undefined
        : { bytes: swap, used: swap - freeSwap },
  };
}

interface TaskRow {
  readonly pid: number;
  readonly process: string;
  readonly get: (column: string) => number | undefined;
}

/** The columns differ between kernels, so they are read by their headings. */
function taskRows(texts: readonly string[]): TaskRow[] {
  const start = texts.findIndex((text) => HEADING.test(text));
  const columns = HEADING.exec(texts[start] ?? '')?.[1]
    ?.split(/ +/)
    .slice(0, -1);
  if (!columns) return [];
  return texts.slice(start).flatMap((text) => {
    const [, pid, rest = ''] = ROW.exec(text) ?? [];
    const cells = rest.split(/ +/);
    const figures = cells.splice(0, columns.length);
    if (cells.length === 0 || !figures.every((cell) => /^-?\d{1,15}$/.test(cell))) return [];
    const get = (name: string): number | undefined =>
      columns.includes(name) ? Number(figures[columns.indexOf(name)]) : undefined;
    return { pid: Number(pid), process: cells.join(' '), get };
  });
}
