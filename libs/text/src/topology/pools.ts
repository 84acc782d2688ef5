import { fail } from '../files/refusals.js';
import type { Findings, FoundPool } from './topology.js';

const LIST_POOLS = '`grep . /sys/devices/system/node/node*/hugepages/*/nr_hugepages`';
const LISTED = /node(\d{1,4})\/hugepages\/hugepages-(\d{1,9})kB\/nr_hugepages: ?(\d{1,12})\s*$/i;
const DEFAULT_SIZE = /^\s*(?:\S{1,40}:)?Hugepagesize:\s*(\d{1,9}) kB/i;

/**
 * Adds the pools to a source that counts huge pages without naming their size. `countOf` gives a
 * domain's count if they have the size given, or nothing if the source left it out.
 */
export function withDefaultPools(
  findings: Findings,
  lines: readonly string[],
  countOf: (id: number, size: number) => number | undefined,
): Findings {
  const counts = (size: number): (number | undefined)[] =>
    findings.domains.map(({ id }) => countOf(id, size));
  if (lines.some((line) => LISTED.test(line)) || counts(1).includes(undefined)) return findings;
  const kibibytes = DEFAULT_SIZE.exec(lines.find((line) => DEFAULT_SIZE.test(line)) ?? '')?.[1];
  const size = Number(kibibytes ?? 0) * 1024;
  if (size === 0 && counts(1).some((count) => count !== 0)) {
    fail(
      `it shows huge pages but not their size. Add the output of \`grep Hugepagesize /proc/meminfo\`, or of ${LIST_POOLS}.`,
    );
  }
  const domains = findings.domains.map((domain) => {
    const count = size && (countOf(domain.id, size) ?? 0);
    if (Number.isInteger(count)) return { ...domain, hugePages: [{ size, count }] };
    return fail(
      `node ${domain.id} has huge pages of several sizes. Add the output of ${LIST_POOLS}.`,
    );
  });
  const warning = `Only huge pages of the default size were read. If there are others, add the output of ${LIST_POOLS}.`;
  return { ...findings, domains, hasSomePools: true, warnings: [warning] };
}

/** For a source without pools: takes them from a pasted nr_hugepages listing, or else warns. */
export function withListedPools(findings: Findings, lines: readonly string[]): Findings {
  if (findings.domains.some(({ hugePages }) => hugePages)) return findings;
  const listed = new Map<number, Map<number, FoundPool>>();
  for (const line of lines) {
    const [, id, size = 0, count = 0] = LISTED.exec(line)?.map(Number) ?? [];
    if (id === undefined) continue;
    const pools = listed.get(id) ?? new Map<number, FoundPool>();
    listed.set(id, pools.set(size, { size: size * 1024, count }));
  }
  if (listed.size === 0) {
    const remedy = findings.isLinux ? ` If there are any, add the output of ${LIST_POOLS}.` : '';
    const warning = `No huge page pools were read, as this source shows none.${remedy}`;
    return { ...findings, warnings: [...(findings.warnings ?? []), warning] };
  }
  const domains = findings.domains.map((domain) => ({
    ...domain,
    hugePages: [...(listed.get(domain.id)?.values() ?? [])],
  }));
  return { ...findings, domains };
}
