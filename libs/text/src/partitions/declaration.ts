import type {
  Amount,
  AmountsByPool,
  DomainSpec,
  Fallback,
  Refusal,
  SettingsChange,
  WorkloadRule,
} from '@domainset/domain';
import type { Overlay } from './overlay.js';

/** Hosts as they should be: a partitions file, as JSON. */
export interface DeclaredFleet {
  readonly hosts: Readonly<Record<string, DeclaredHost>>;
}

/** A host that exists keeps its page size, its domains and each setting that is left out. */
export interface DeclaredHost extends Omit<SettingsChange, 'draining'> {
  readonly pageSize?: number;
  readonly domains?: readonly DomainSpec[];
  readonly source?: DomainsSource;
  readonly tenants?: Readonly<Record<string, DeclaredTenant>>;
}

/** Marks domains that came from a tool's output. Pools or devices that it omits are not cleared. */
export interface DomainsSource {
  readonly hasAllPools?: boolean;
  /** Applies only to a host that is not registered yet. */
  readonly fallback?: Fallback;
}

/** A tenant is declared whole: what is left out has its default, not its present value. */
export interface DeclaredTenant {
  readonly domainset?: string;
  readonly limit?: Amount;
  readonly domainLimits?: AmountsByPool;
  readonly reservations?: AmountsByPool;
  readonly workloads?: readonly WorkloadRule[];
}

/** The keys that lead to a part of a declaration, such as `hosts`, `db1`, `domains`. */
export type DeclarationPath = readonly string[];

export const MOST_DECLARED_HOSTS = 10_000;
export const MAX_PARTITIONS_BYTES = 8 * 2 ** 20;

/** A host as a file has it, which may leave its domains to a topology file. */
export interface WrittenHost extends Omit<DeclaredHost, 'source'>, Overlay {
  readonly from?: string;
  /** For each domain that has no watermark of its own. */
  readonly minFree?: Amount;
}

export interface PartitionsFile {
  readonly hosts: ReadonlyMap<string, WrittenHost>;
  /** Puts the file and line of a path, or of the nearest thing above it, before a refusal. */
  readonly locate: (refusal: Refusal, path: DeclarationPath) => Refusal;
}
