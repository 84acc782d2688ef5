const KIB = 1024;
const MIB = 1024 * KIB;
const MINUTE_MS = 60_000;

export const RECORDING = {
  /** An agent with nothing to report says so this often. */
  heartbeatMs: 2 * MINUTE_MS,
  /** A longer silence is a gap. */
  silenceMs: 3 * MINUTE_MS,
  /** How far a host's clock may be ahead of that of the process which stores its entries. */
  clockLeadMs: 5 * MINUTE_MS,
  keptDays: 30,

  /** Past either, a picture names its largest workloads and sums the rest. */
  workloads: 1_000,
  pictureBytes: 384 * KIB,
  nameLength: 1_024,
  pathLength: 4_096,
  notes: 32,
  /** An entry or incident as JSON. It must fit an append on every server. */
  entryBytes: 896 * KIB,
  /** What a store adds to an entry: its place in the chain, its hash and its key. */
  overheadBytes: 400,
  /** A host's entries past this are not stored. A recorder grows coarse so as to stay under it. */
  bytesPerDay: 24 * MIB,

  entriesPerRequest: 1_000,
  incidentsPerRequest: 16,

  incidentsPerDay: 500,
  /** Later incidents of a day are kept without their report and footage. */
  detailedIncidentsPerDay: 24,
  reportLength: 128 * KIB,
  footageBytes: 512 * KIB,
  footageFrames: 1_000,
} as const;

/** The length of a value as JSON in UTF-8. */
export function jsonBytes(value: object): number {
  return new TextEncoder().encode(JSON.stringify(value)).length;
}
