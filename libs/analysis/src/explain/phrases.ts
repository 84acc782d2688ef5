import {
  domainsOf,
  formatPages,
  formatPercent,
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

const SECONDS_IN = { day: 86_400, hour: 3_600, minute: 60 };

/** Sentences give spans and revisions, never times, since they do not know the reader's zone. */
export function span(seconds: number): string {
  const [unit, size] = Object.entries(SECONDS_IN).find(([, each]) => seconds >= 2 * each) ?? [
    'second',
    1,
  ];
  return plural(Math.round((seconds / size) * 10) / 10, unit);
}

export function secondsBetween(earlier: string, later: string): number {
  return (Date.parse(later) - Date.parse(earlier)) / 1000;
}
