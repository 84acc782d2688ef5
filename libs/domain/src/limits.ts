/** The bounds of the model. docs/reference/limits.md gives each with its reason. */
export const LIMITS = {
  domainId: 1023,
  cpuId: 16_383,
  /** Over all of a host's domains. A short list such as `0-16383` is stored as every id in it. */
  cpusListed: 32_768,
  distance: 65_535,
  hugePageSizesPerDomain: 16,
  devicesPerDomain: 4_096,
  /** Linux's, for weighted interleave. */
  weight: 255,
  smallestPageSize: 512,
  largestPageSize: 2 ** 34,
  /** Keeps the sum over 1,024 domains an exact integer in a double. */
  pages: 2 ** 42,
  pageIndex: 2 ** 52,
  color: 2 ** 32 - 1,
  tenantsPerHost: 10_000,
  threadsPerTenant: 100_000,
  objectsPerTenant: 100_000,
  allocationsPerTenant: 1_000_000,
  waitersPerTenant: 1_000,
  extentsPerAllocation: 10_000,
  stepsPerTransaction: 10_000,
  /** The size of a Transact's events as JSON, since a short step can make a long event. */
  bytesPerTransaction: 16 * 2 ** 20,
  /** A lease, a timeout or a host's patience: ten years. */
  seconds: 10 * 365 * 24 * 3600,
  /** Further expiries go into further decisions, so that each decision fits one append. */
  expiriesPerDecision: 500,
  workloadLength: 1_024,
  workloadsPerReport: 10_000,
  noticesPerReport: 1_000,
  noticeLength: 2_048,
  instanceLength: 512,
  rulesPerHost: 10_000,
  reasonLength: 1_024,
  requestIdLength: 255,
} as const;
