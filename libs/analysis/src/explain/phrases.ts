import {
  domainsOf,
  formatPages,
  formatPercent,
  largestTimeUnit,
  type PageCounts,
  pagesOn,
  plural,
} from '@domainset/domain';

const MOST_NAMED = 6;

/** `a, b and c`, with a long list cut short. */
export function listed(parts: readonly string[]): string {
  const rest = parts.length - MOST_NAMED;
  const named = rest > 1 ? [...parts.slice(0, MOST_NAMED), `${rest} more`] : parts;
  return new Intl.ListFormat('en-GB').format(named);
}

/** `24 GiB on domain 0 and 8 GiB on domain 1`. */
export function spread(counts: PageCounts, pageSize: number): string {
  const part = (id: number): string =>
    `${formatPages(pagesOn(counts, id), pageSize)} on domain ${id}`;
  return listed(domainsOf(counts).map(part));
}

export function share(part: number, whole: number): string {
  return formatPercent(part, whole).replace('<', 'under ');
}

/** A duration in words. Findings give no clock times, as the reader's time zone is unknown. */
export function span(seconds: number): string {
  const [unit, size] = largestTimeUnit((length) => seconds >= 2 * length);
  return plural(Math.round((seconds / size) * 10) / 10, unit);
}

export function secondsBetween(earlier: string, later: string): number {
  return (Date.parse(later) - Date.parse(earlier)) / 1000;
}
