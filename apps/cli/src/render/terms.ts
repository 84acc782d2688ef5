import { formatBytes, plural } from '@domainset/domain';
import { plain } from './text.js';

interface Shape {
  /** A page size, in bytes or as an amount. */
  readonly hugePages?: number | string;
  readonly cells?: number;
  readonly choose?: string;
}

/** `2 cells (pack) of 1 GiB pages`. Empty for an ordinary request. */
export function describeShape({ hugePages, cells, choose }: Shape): string {
  const size = typeof hugePages === 'number' ? formatBytes(hugePages) : hugePages;
  return [
    cells !== undefined && plural(cells, 'cell') + (choose ? ` (${choose})` : ''),
    size !== undefined && `${plain(size)} pages`,
  ]
    .filter(Boolean)
    .join(' of ');
}
