import type { MarkKind } from '@domainset/projections';

/** Occupancy over a period. Sizes are in bytes, since page sizes differ among hosts and in time. */
export interface History {
  readonly from: string;
  readonly to: string;
  /** Each begins where the one before it closed; the first, at `from`. */
  readonly buckets: readonly HistoryBucket[];
  /** The whole host, or else all that the named tenant holds. */
  readonly total: HistorySeries;
  /** Highest peak first. */
  readonly tenants: readonly (HistorySeries & { readonly tenant: string })[];
  /** For one host, and only the named tenant's part. `size` is as of `to`; 0 if it is gone. */
  readonly domains: readonly (HistorySeries & { readonly domain: number; readonly size: number })[];
  /** For one host, if they were asked for. Highest peak first. */
  readonly holdings?: readonly HistoryHolding[];
  /** For a tenant across hosts. Highest peak first. */
  readonly hosts: readonly (HistorySeries & { readonly host: string })[];
  /** How many tenants or hosts fell outside `top`. They are in the total. */
  readonly omitted: number;
  /** At most one of each kind in a bucket. */
  readonly marks: readonly HistoryMark[];
}

export interface HistoryBucket {
  /** When it closes. */
  readonly time: string;
  /** For one host, the revision that it closes at; -1 before the first event. */
  readonly revision?: number;
}

export interface HistorySeries {
  /** At `from`. */
  readonly opening: number;
  /** One value for each bucket. */
  readonly closing: readonly number[];
  /** The most at any revision of the bucket, or at its start, however briefly. */
  readonly peak: readonly number[];
}

/** One tenant's part of one domain, as each bucket closed. */
export interface HistoryHolding extends Pick<HistorySeries, 'closing'> {
  readonly tenant: string;
  readonly domain: number;
}

/** The events of one kind in one bucket: how many, and which was the last. */
export interface HistoryMark {
  /** `policy` covers domainsets and quotas. */
  readonly kind: MarkKind;
  readonly bucket: number;
  readonly count: number;
  readonly host: string;
  readonly revision: number;
  readonly time: string;
  readonly tenant?: string;
}
