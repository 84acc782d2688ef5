import type { Amount, AmountsByDomain, DomainSpec, Refusal } from '@domainset/domain';

/** Hosts as they should be: a partitions file, as JSON. */
export interface DeclaredFleet {
  readonly hosts: Readonly<Record<string, DeclaredHost>>;
}

/** A host that exists keeps its page size and its domains if they are left out. */
export interface DeclaredHost {
  readonly pageSize?: number;
  readonly domains?: readonly DomainSpec[];
  /** For a host that is registered. One that exists keeps its own. */
  readonly fallback?: 'round-robin' | 'nearest';
  readonly tenants?: Readonly<Record<string, DeclaredTenant>>;
}

/** A tenant is declared whole: what is left out has its default, not its present value. */
export interface DeclaredTenant {
  readonly domainset?: string;
  readonly limit?: Amount;
  readonly domainLimits?: AmountsByDomain;
  readonly reservations?: AmountsByDomain;
}

/** The keys that lead to a part of a declaration, such as `hosts`, `db1`, `domains`. */
export type DeclarationPath = readonly string[];

export const MOST_DECLARED_HOSTS = 10_000;
export const MAX_PARTITIONS_BYTES = 8 * 2 ** 20;

/** A host as a file has it, which may leave its domains to a topology file. */
export interface WrittenHost extends DeclaredHost {
  readonly from?: string;
  /** For each domain that has no watermark of its own. */
  readonly minFree?: Amount;
}

export interface PartitionsFile {
  readonly hosts: ReadonlyMap<string, WrittenHost>;
  /** Puts the file and line of a path, or of the nearest thing above it, before a refusal. */
  readonly locate: (refusal: Refusal, path: DeclarationPath) => Refusal;
}
