// Phrases that the command line and the console share.
import { formatBytes, type Gap, plural } from '@domainset/domain';

const GAP_REASONS: Readonly<Record<Gap['cause'], string>> = {
  unrecorded: 'the recording begins there',
  silent: 'no agent reported',
  reboot: 'the machine was restarted',
  clock: 'its clock was stepped',
  lost: 'what the agent saw could not be kept',
};

export function describeGap(
  { from, to, cause }: Gap,
  formatTime: (time: string) => string,
): string {
  const since = from && `${to ? 'from' : 'since'} ${formatTime(from)}`;
  const until = to && `${from ? 'to' : 'before'} ${formatTime(to)}`;
  return `Nothing is recorded ${[since, until].filter(Boolean).join(' ')}: ${GAP_REASONS[cause]}.`;
}

interface PlacementTerms {
  /** A page size, in bytes or as an amount. */
  readonly hugePages?: number | string;
  readonly cells?: number;
  readonly choose?: string;
}

/** `2 cells (pack) of 1 GiB pages`. Empty for an ordinary request. */
export function describeTerms({ hugePages, cells, choose }: PlacementTerms): string {
  const size = typeof hugePages === 'number' ? formatBytes(hugePages) : hugePages;
  return [
    cells !== undefined && plural(cells, 'cell') + (choose ? ` (${choose})` : ''),
    size !== undefined && `${size} pages`,
  ]
    .filter(Boolean)
    .join(' of ');
}

export function bytesOrNone(bytes: number | null): string {
  return bytes === null ? 'none' : formatBytes(bytes);
}

export function signedChange(from: number, to: number): string {
  return `${to > from ? '+' : ''}${formatBytes(to - from)}`;
}
