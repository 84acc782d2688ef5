import { type Domain, formatIdList, formatPages } from '@domainset/domain';
import { table } from './table.js';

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
    const sizes = (['pages', 'minFree'] as const)
      .filter((field) => old[field] !== next[field])
      .map((field) => {
        const change = next[field] - old[field];
        const label = field === 'pages' ? 'size' : 'min free';
        return [
          label,
          size(old[field]),
          size(next[field]),
          `${change > 0 ? '+' : ''}${size(change)}`,
        ];
      });
    const lists = [
      ['cpus', formatIdList(old.cpus), formatIdList(next.cpus)],
      ['distances', old.distances?.join(' ') ?? '', next.distances?.join(' ') ?? ''],
    ].filter(([, was, is]) => was !== is);
    return [...sizes, ...lists].map((row) => [`${id}`, ...row]);
  });
  const titles = ['domain', 'what', 'was', 'now', 'change'];
  return table(
    rows,
    titles.map((title, index) => ({ title, cell: (row: string[]) => row[index] })),
  );
}
