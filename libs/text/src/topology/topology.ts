import {
  type Amount,
  DEFAULT_PAGE_SIZE,
  type DomainSpec,
  exactBytes,
  formatBytes,
  formatIdList,
  isDeviceName,
  isPageSize,
  LIMITS,
  nameDomains,
  PAGE_SIZE_RULE,
  toPages,
} from '@domainset/domain';
import { fail, orFail } from '../files/refusals.js';

export type TopologyFormat =
  | 'numactl'
  | 'hwloc'
  | 'freebsd'
  | 'libvirt'
  | 'numastat'
  | 'meminfo'
  | 'kubelet'
  | 'sysfs'
  | 'domainset';

export interface Topology {
  readonly format: TopologyFormat;
  /** In bytes, if the source gives it. */
  readonly pageSize?: number;
  /** In ascending order of id, ready for RegisterHost or UpdateTopology. */
  readonly domains: DomainSpec[];
  /** For RegisterHost. A Linux machine with distances spills to the nearest domain. */
  readonly fallback?: 'round-robin' | 'nearest';
  /** The source shows pools of every size, so one that it lacks does not exist. */
  readonly hasAllPools?: true;
  readonly warnings: string[];
}

/** The size is in bytes. */
export interface FoundPool {
  readonly size: number;
  readonly count: number;
}

export interface FoundDomain {
  readonly id: number;
  readonly size: Amount;
  /** Ascending. */
  readonly cpus: readonly number[];
  readonly minFree?: Amount;
  /** Absent if the source does not show pools. */
  readonly hugePages?: readonly FoundPool[];
  readonly systemReserve?: Amount;
  readonly devices?: readonly string[];
  readonly line?: number;
}

/** Rows and columns are both in the order of `ids`. */
export interface DistanceTable {
  readonly ids: readonly number[];
  readonly rows: readonly (readonly number[])[];
}

/** What a reader found, in its source's order. */
export interface Findings {
  readonly domains: readonly FoundDomain[];
  readonly pageSize?: number;
  readonly distances?: DistanceTable;
  readonly isLinux?: boolean;
  readonly fallback?: Topology['fallback'];
  /** The source shows pools of one size only, so there may be others. */
  readonly hasSomePools?: boolean;
  readonly warnings?: readonly string[];
}

export function checkDomainId(id: number, line?: number): number {
  if (Number.isInteger(id) && id >= 0 && id <= LIMITS.domainId) return id;
  return fail(`${shown(id)} is not a domain id. Ids run from 0 to ${LIMITS.domainId}.`, line);
}

export function checkPageSize(bytes: number, line?: number): number {
  if (isPageSize(bytes)) return bytes;
  return fail(`${shown(bytes)} is not a page size. Give ${PAGE_SIZE_RULE}.`, line);
}

function shown(value: number): string {
  return Number.isSafeInteger(value) ? `${value}` : 'this number';
}

export function isDistance(value: unknown): value is number {
  return Number.isInteger(value) && Number(value) >= 0 && Number(value) <= LIMITS.distance;
}

/** A table ends with a domain's distance to itself, which is 10 unless it lost its last digit. */
export function isCutLocalDistance(distance = 0): boolean {
  return distance > 0 && distance < 10;
}

export function numbersIn(text: string): number[] {
  return text.match(/\S+/g)?.map(Number) ?? [];
}

/** Stops at the limits on a host, since a short text can name thousands of CPUs. */
export function mapDomains<Item, Found extends FoundDomain>(
  items: readonly Item[],
  read: (item: Item) => Found,
): Found[] {
  const tooMany = (most: string): never =>
    fail(`a host is limited to ${most}.`, undefined, 'E2BIG');
  if (items.length > LIMITS.domainId + 1) tooMany(`${LIMITS.domainId + 1} domains`);
  let cpus = 0;
  return items.map((item) => {
    const domain = read(item);
    cpus += domain.cpus.length;
    return cpus > LIMITS.cpusListed ? tooMany(`${LIMITS.cpusListed} listed CPUs`) : domain;
  });
}

export function poolsBySize(pools: readonly FoundPool[] = []): Record<string, number> {
  const filled = pools.filter(({ count }) => count > 0).sort((a, b) => a.size - b.size);
  return Object.fromEntries(filled.map(({ size, count }) => [exactBytes(size), count]));
}

export function toSpec(domain: FoundDomain, distances?: readonly number[]): DomainSpec {
  const { id, size, cpus, minFree, systemReserve } = domain;
  const hugePages = poolsBySize(domain.hugePages);
  const devices = [...new Set(domain.devices?.filter(isDeviceName))].sort();
  return {
    id,
    size,
    ...(cpus.length > 0 && { cpus: formatIdList(cpus) }),
    ...(minFree !== undefined && { minFree }),
    ...(distances && { distances }),
    ...(Object.keys(hugePages).length > 0 && { hugePages }),
    ...(systemReserve !== undefined && { systemReserve }),
    ...(devices.length > 0 && { devices }),
  };
}

function checkPools({ id, hugePages = [], line }: FoundDomain, bytes: number): void {
  const filled = hugePages.filter(({ count }) => count !== 0);
  const pooled = filled.reduce(
    (sum, { size, count }) => sum + checkPageSize(size, line) * count,
    0,
  );
  if (pooled <= bytes) return;
  const [huge, whole] = [pooled, bytes].map((each) => formatBytes(each));
  fail(`domain ${id} has ${huge} of huge pages but is ${whole} in all. Check their size.`, line);
}

/** The checks and the ordering that every format shares. */
export function assemble(format: TopologyFormat, findings: Findings): Topology {
  const { pageSize } = findings;
  if (pageSize !== undefined) checkPageSize(pageSize);
  const found = findings.domains.toSorted((a, b) => a.id - b.id);
  const pages = found.map((domain, index) => {
    const { id, size, line } = domain;
    checkDomainId(id, line);
    if (found[index - 1]?.id === id) fail(`domain ${id} is given twice. Keep one.`, line);
    const count = orFail(toPages(size, pageSize ?? DEFAULT_PAGE_SIZE, 'down'), line);
    checkPools(domain, count * (pageSize ?? DEFAULT_PAGE_SIZE));
    return count;
  });
  if (pages.every((count) => count === 0)) {
    fail('no domain has any memory. Use a source that gives sizes, such as `numactl -H`.');
  }

  const ids = found.map(({ id }) => id);
  const warnings = [...(findings.warnings ?? [])];
  if (format !== 'domainset' && found.every(({ cpus }) => cpus.length === 0)) {
    warnings.push('The source lists no CPUs, which first-touch needs to tell what is local.');
  }
  const matrix = findings.distances && ascendingMatrix(findings.distances, ids);
  if (findings.distances && !matrix) {
    warnings.push('The distances are not a full, valid matrix, so they are left out.');
  }
  const odd = ids.filter((_, at) => matrix?.[at]?.some((far, _to, row) => far < (row[at] ?? 0)));
  if (odd.length > 0) {
    warnings.push(
      `The distances look wrong: for ${nameDomains(odd)}, remote memory is nearer than local.`,
    );
  }
  const fallback = findings.fallback ?? (findings.isLinux && matrix ? 'nearest' : undefined);
  const hasAllPools = !findings.hasSomePools && found.some(({ hugePages }) => hugePages);
  return {
    format,
    ...(pageSize !== undefined && { pageSize }),
    domains: found.map((domain, index) => toSpec(domain, matrix?.[index])),
    ...(fallback && { fallback }),
    ...(hasAllPools && { hasAllPools }),
    warnings,
  };
}

function ascendingMatrix(table: DistanceTable, ids: readonly number[]): number[][] | undefined {
  const isSquare = [table.rows, ...table.rows].every(({ length }) => length === table.ids.length);
  const order = ids.map((id) => table.ids.indexOf(id));
  const matrix = order.map((from) => order.map((to) => table.rows[from]?.[to] ?? NaN));
  return isSquare && matrix.every((row) => row.every(isDistance)) ? matrix : undefined;
}
