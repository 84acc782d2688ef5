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

  /** Past either of these two limits, a picture names its largest workloads and sums the rest. */
  workloads: 1_000,
  pictureBytes: 384 * KIB,
  /** Rows in a picture: 1,000 named workloads, sums for 1,000 tenants, and one for all others. */
  workloadRows: 2_001,
  /** A whole picture and the changes that build on it. A recorder stays under 2 MiB. */
  keyframeGroupBytes: 2.5 * MIB,
  nameLength: 1_024,
  pathLength: 4_096,
  notes: 32,
  /** Of the files in tmpfs, and of a pod's containers. */
  namedParts: 8,
  /** An entry or incident as JSON. It must fit an append on every server. */
  entryBytes: 896 * KIB,
  /** What a store adds to an entry: its place in the chain, its hash and its key. */
  overheadBytes: 400,
  /** A day is by the storing process's clock. A recorder names fewer workloads to stay under it. */
  bytesPerDay: 24 * MIB,
  /** How many days of unused bytes a host can carry over, so a full spool can be sent at once. */
  savedDays: 3,

  entriesPerRequest: 1_000,
  incidentsPerRequest: 16,

  /** In any 24 hours, by the clock of the process that stores them. */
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
