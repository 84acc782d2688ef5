// Reads the part of a report that shows each node's zones, watermarks and free lists.
import { sizeIn } from './figures.js';
import { type OomDomain, type OomZone, type ZoneName, ZONES } from './oom-report.js';

const NAMES = ZONES.join('|');
/** A kernel without NUMA names no node. */
const ZONE = new RegExp(String.raw`^(?:Node (\d{1,4}) )?(${NAMES}) free:`);
const FREE_LIST = new RegExp(String.raw`^(?:Node (\d{1,4}) )?(${NAMES}): \d+\*\d+kB`);
const BLOCKS = /(\d{1,12})\*(\d{1,9})kB(?: \((\w+)\))?/g;
const NODE = /^Node (\d{1,4}) active_anon:/;
const POOL =
  /^Node (\d{1,4}) hugepages_total=(\d{1,12}) hugepages_free=(\d{1,12}) .*size=(\d{1,9})kB/;
/** A zone's line and its free list are printed a moment apart. */
const DRIFT = { share: 0.25, bytes: 32 * 2 ** 20 };

export function readZones(
  texts: readonly string[],
  pageSize: number,
): { domains: OomDomain[]; isDamaged: boolean } {
  const [zones, lists, nodes, pools] = [ZONE, FREE_LIST, NODE, POOL].map((pattern) =>
    linesByNode(texts, pattern),
  ) as [Lines, Lines, Lines, Lines];
  const isZone = (id: number, name?: string): boolean =>
    zones.get(id)?.some(({ match }) => match[2] === name) ?? false;
  let isDamaged =
    [...nodes.keys()].some((id) => !zones.has(id)) ||
    [...lists].some(([id, lines]) => lines.some(({ match }) => !isZone(id, match[2])));
  const domains = [...zones].map(([id, lines]) => {
    const own = lines.map(({ match, next }) => {
      const list = lists.get(id)?.find((each) => each.match[2] === match[2])?.match.input;
      const zone = readZone(match, next, list, pageSize);
      isDamaged ||= !isSound(zone, match.input);
      return zone;
    });
    // Before Linux 4.8 the zones had all the counters, and stacks stayed with them for longer.
    const counted = (name: string): number | undefined => {
      const sizes = [nodes.get(id) ?? [], lines].map((each) =>
        each.flatMap(({ match }) => sizeIn(match.input, name) ?? []),
      );
      return sizes.find(({ length }) => length > 0)?.reduce((a, b) => a + b);
    };
    const sum = (name: 'bytes' | 'free' | 'minFree' | 'anon' | 'cache'): number =>
      own.reduce((total, zone) => total + zone[name], 0);
    const hugePages = (pools.get(id) ?? []).map(({ match: [, , count, free, size] }) => ({
      size: Number(size) * 1024,
      count: Number(count),
      used: Number(count) - Number(free),
    }));
    const tables = counted('pagetables');
    return {
      id,
      bytes: sum('bytes'),
      free: sum('free'),
      minFree: sum('minFree'),
      anon: sum('anon'),
      cache: sum('cache'),
      hugePages: hugePages.filter(({ count }) => count > 0),
      shared: counted('shmem'),
      kernel:
        tables === undefined
          ? undefined
          : tables + (counted('kernel_stack') ?? 0) + (counted('sec_pagetables') ?? 0),
      zones: own,
    };
  });
  return { domains, isDamaged };
}

function readZone(
  { input, 2: name }: RegExpExecArray,
  next: string,
  list: string | undefined,
  pageSize: number,
): OomZone {
  const sum = (...names: string[]): number =>
    names.reduce((total, each) => total + (sizeIn(input, each) ?? 0), 0);
  const protection =
    /^lowmem_reserve\[\]:((?: \d{1,12})+)/.exec(next)?.[1]?.trim().split(' ') ?? [];
  const blocks = [...(list ?? '').matchAll(BLOCKS)].map(([, count, size, types = '']) => ({
    size: Number(size) * 1024,
    count: Number(count),
    types,
  }));
  return {
    name: name as ZoneName,
    bytes: sum('managed') || sum('present'),
    free: sum('free'),
    freeCma: sum('free_cma'),
    highAtomic: sum('reserved_highatomic'),
    perCpuFree: sum('free_pcp'),
    minFree: sum('min'),
    protection: protection.map((pages) => Number(pages) * pageSize),
    anon: sum('active_anon', 'inactive_anon'),
    cache: sum('active_file', 'inactive_file'),
    locked: sum('unevictable'),
    // A list without its total was cut before its largest blocks.
    blocks: list?.includes(' = ') ? blocks : undefined,
  };
}

function isSound(
  { bytes, free, freeCma, minFree, anon, cache, locked, blocks }: OomZone,
  line: string,
): boolean {
  const listed = blocks?.reduce((sum, { size, count }) => sum + size * count, 0) ?? free;
  const tolerance = Math.max(DRIFT.bytes, DRIFT.share * Math.max(free, listed));
  return (
    sizeIn(line, 'free') !== undefined &&
    (sizeIn(line, 'min') ?? Infinity) <= (sizeIn(line, 'low') ?? minFree) &&
    bytes <= (sizeIn(line, 'present') ?? bytes) &&
    free + anon + cache + locked <= bytes * (1 + DRIFT.share) &&
    freeCma <= free + tolerance &&
    Math.abs(listed - free) <= tolerance
  );
}

type Lines = Map<number, { readonly match: RegExpExecArray; readonly next: string }[]>;

function linesByNode(texts: readonly string[], pattern: RegExp): Lines {
  const lines: Lines = new Map();
  for (const [index, text] of texts.entries()) {
    const match = pattern.exec(text);
    if (!match) continue;
    const [id, line] = [Number(match[1] ?? 0), { match, next: texts[index + 1] ?? '' }];
    if (lines.get(id)?.push(line) === undefined) lines.set(id, [line]);
  }
  return lines;
}
