// Reads what a report shows of the cgroup whose limit was reached.
import { sizeIn } from './figures.js';
import type { OomLimit, OomUse } from './oom-report.js';

const STATS = /^Memory cgroup stats for /;
const COUNTER = /^([a-z_]+) (\d{1,16})$/gm;

export function readLimit(texts: readonly string[]): Omit<OomLimit, 'cgroup'> {
  const use = (name: string): OomUse | undefined => {
    const line = texts.find((text) => text.startsWith(`${name}: usage `));
    return line === undefined
      ? undefined
      : { bytes: sizeIn(line, 'limit'), used: sizeIn(line, 'usage') };
  };
  const kernel = use('kmem');
  return {
    ...use('memory'),
    withSwap: use('memory+swap'),
    swap: use('swap'),
    kernel,
    held: readHeld(texts, kernel?.used),
  };
}

/** Before Linux 5.3 each cgroup below the limit had a line of its own. Since then, each counter has. */
function readHeld(texts: readonly string[], kmem: number | undefined): OomLimit['held'] {
  const start = texts.findIndex((text) => STATS.test(text));
  if (start < 0) return undefined;
  const counters = new Map(
    [
      ...texts
        .slice(start + 1)
        .join('\n')
        .matchAll(COUNTER),
    ].map(([, name, bytes]) => [name, Number(bytes)]),
  );
  const lines = texts.filter((text) => STATS.test(text));
  const get = (name: string): number =>
    counters.get(`total_${name}`) ??
    counters.get(name) ??
    lines.reduce((sum, line) => sum + (sizeIn(line, name) ?? 0), 0);
  const [anon, file] = [get('anon') || get('rss'), get('file') || get('cache')];
  if (anon + file === 0) return undefined;
  const listed = get('slab') + get('kernel_stack') + get('pagetables') + get('percpu');
  return {
    anon,
    file,
    shared: get('shmem'),
    locked: get('unevictable'),
    kernel: (get('kernel') || (kmem ?? 0) || listed) + get('sock'),
    slab: get('slab_unreclaimable'),
  };
}
