import type { CommandType } from '@domainset/domain';

/** History as it was recorded, and as it went with the change. */
export interface Both<Value> {
  readonly recorded: Value;
  readonly simulated: Value;
}

/** Sizes here are in bytes, since a host that is registered again may change its page size. */
export type BytesByDomain = Readonly<Record<number, number>>;

export interface Comparison {
  readonly host: string;
  /** The decisions after `from` and up to `to` were made again. -1 is the start of the log. */
  readonly from: number;
  readonly to: number;
  /** Every simulated event equals the recorded one. */
  readonly identical: boolean;
  /** What the change did, as sentences. */
  readonly findings: readonly string[];
  readonly commands: CommandCounts;
  readonly total: Both<Outcomes>;
  /** Up to 1,000, those that fared differently first. */
  readonly tenants: readonly (Both<Outcomes> & { readonly tenant: string })[];
  readonly domains: readonly (Both<DomainOutcome> & { readonly id: number })[];
  /** Up to 200 points, evenly spaced by revision. */
  readonly series: readonly ComparisonPoint[];
  /** The first 50, of `differenceCount`. */
  readonly differences: readonly WhatIfDifference[];
  readonly differenceCount: number;
}

export interface CommandCounts {
  readonly replayed: number;
  /** They no longer applied, such as the Free of a request that was now denied. */
  readonly skipped: number;
  /** They would have undone the change, so that part of them was left out. */
  readonly overridden: number;
  /** Denied in history and not here. No Free was recorded for those requests. */
  readonly newlyAdmitted: number;
}

/** How a tenant, or all of them, fared over the range. */
export interface Outcomes {
  readonly granted: number;
  readonly denied: number;
  /** Requests that were queued, the time that all waiters spent, and those left at the end. */
  readonly waits: number;
  readonly waitedSeconds: number;
  readonly stillWaiting: number;
  /** By grants and migrations. */
  readonly placedBytes: number;
  readonly spilledBytes: number;
  /** Of what was placed for a known CPU, from 0 to 1. Absent if nothing was. */
  readonly localShare?: number;
  readonly peakBytes: number;
  readonly finalBytes: BytesByDomain;
}

export interface DomainOutcome {
  readonly sizeBytes: number;
  readonly peakBytes: number;
  readonly finalBytes: number;
}

/** The most that each domain held since the point before. */
export interface ComparisonPoint extends Both<BytesByDomain> {
  readonly revision: number;
  readonly time: string;
}

/** The recorded and the simulated outcome of one command, or of one allocation in it. */
export interface WhatIfDifference extends Both<string> {
  readonly kind: 'outcome' | 'skipped' | 'overridden';
  readonly revision: number;
  readonly time: string;
  /** Absent for the change itself. */
  readonly command?: CommandType;
  readonly tenant?: string;
  readonly allocation?: string;
}
