import { type Domain, formatBytes, formatIdList, formatPages } from '@domainset/domain';
import { table } from './table.js';

const LABELS = { pages: 'size', minFree: 'min free', systemReserve: 'system reserve' };

/** A line for each thing that differs between two lists of domains. */
export function topologyChange(
  before: readonly Domain[],
  after: readonly Domain[],
  pageSize: number,
): string {
  const size = (pages: number): string => formatPages(pages, pageSize);
  const ids = [...new Set([...before, ...after].map(({ id }) => id))].sort((a, b) => a - b);
  const rows = ids.flatMap((id): string[][] => {
    const [old, next] = [before, after].map((domains) => domains.find((each) => each.id === id));
    if (!old || !next) {
      const [was, is] = [old, next].map((domain) => (domain ? size(domain.pages) : ''));
      return [[`${id}`, next ? 'added' : 'dropped', was ?? '', is ?? '']];
    }
    const sizes = (['pages', 'minFree', 'systemReserve'] as const)
      .filter((field) => old[field] !== next[field])
      .map((field) => {
        const [was = 0, is = 0] = [old[field], next[field]];
        return [LABELS[field], size(was), size(is), `${is > was ? '+' : ''}${size(is - was)}`];
      });
    const lists = [
      ['cpus', formatIdList(old.cpus), formatIdList(next.cpus)],
      ['distances', old.distances?.join(' ') ?? '', next.distances?.join(' ') ?? ''],
      ['huge pages', poolsOf(old), poolsOf(next)],
      ['devices', onlyIn(old, next), onlyIn(next, old)],
    ].filter(([, was, is]) => was !== is);
    return [...sizes, ...lists].map((row) => [`${id}`, ...row]);
  });
  const titles = ['domain', 'what', 'was', 'now', 'change'];
  return table(
    rows,
    titles.map((title, index) => ({ title, cell: (row: string[]) => row[index] })),
  );
}

function poolsOf({ hugePages = [] }: Domain): string {
  return hugePages.map(({ size, count }) => `${count} of ${formatBytes(size)}`).join(', ');
}

function onlyIn({ devices = [] }: Domain, other: Domain): string {
  return devices.filter((device) => !other.devices?.includes(device)).join(' ');
}
