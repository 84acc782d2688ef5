const MIB = 1024 * 1024;

/** The limits of one instance. docs/reference/service.md gives each with its reason. */
export const DEFAULT_LIMITS = {
  bodyBytes: 16 * MIB,
  nesting: 32,
  arrayLength: 100_000,
  ratePerCaller: 100_000,
  queuedPerCaller: 200_000,
  queued: 1_000_000,
  bufferedBytesPerCaller: 64 * MIB,
  bufferedBytes: 256 * MIB,
  streamsPerCaller: 2_000,
  streams: 50_000,
  drainSeconds: 20,
};

export type Limits = typeof DEFAULT_LIMITS;
