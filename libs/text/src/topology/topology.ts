import {
  type Amount,
  DEFAULT_PAGE_SIZE,
  type DomainSpec,
  formatIdList,
  isPageSize,
  LIMITS,
  nameDomains,
  PAGE_SIZE_RULE,
  toPages,
} from '@domainset/domain';
import { fail, orFail } from '../files/refusals.js';

export type TopologyFormat = 'numactl' | 'hwloc' | 'freebsd' | 'sysfs' | 'domainset';

export interface Topology {
  readonly format: TopologyFormat;
  /** In bytes, when the source tells it. */
  readonly pageSize?: number;
  /** In ascending order of id, ready for RegisterHost or UpdateTopology. */
  readonly domains: DomainSpec[];
  readonly warnings: string[];
}

export interface FoundDomain {
  readonly id: number;
  readonly size: Amount;
  /** Ascending. */
  readonly cpus: readonly number[];
  readonly minFree?: Amount;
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
  readonly warnings?: readonly string[];
}

export const USUAL_PAGE_SIZE = DEFAULT_PAGE_SIZE;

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

/** The checks and the ordering that every format shares. */
export function assemble(format: TopologyFormat, findings: Findings): Topology {
  const { pageSize } = findings;
  if (pageSize !== undefined) checkPageSize(pageSize);
  const found = findings.domains.toSorted((a, b) => a.id - b.id);
  const pages = found.map(({ id, size, line }, index) => {
    checkDomainId(id, line);
    if (found[index - 1]?.id === id) fail(`domain ${id} is given twice. Keep one.`, line);
    return orFail(toPages(size, pageSize ?? USUAL_PAGE_SIZE, 'down'), line);
  });
  if (pages.every((count) => count === 0)) {
    fail('no domain has any memory. Use a source that gives sizes, such as `numactl -H`.');
  }

  const ids = found.map(({ id }) => id);
  const warnings = [...(findings.warnings ?? [])];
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
  const domains = found.map(({ id, size, cpus, minFree }, index) => ({
    id,
    size,
    ...(cpus.length > 0 && { cpus: formatIdList(cpus) }),
    ...(minFree !== undefined && { minFree }),
    ...(matrix && { distances: matrix[index] }),
  }));
  return { format, ...(pageSize !== undefined && { pageSize }), domains, warnings };
}

function ascendingMatrix(table: DistanceTable, ids: readonly number[]): number[][] | undefined {
  const isSquare = [table.rows, ...table.rows].every(({ length }) => length === table.ids.length);
  const order = ids.map((id) => table.ids.indexOf(id));
  const matrix = order.map((from) => order.map((to) => table.rows[from]?.[to] ?? NaN));
  return isSquare && matrix.every((row) => row.every(isDistance)) ? matrix : undefined;
}
