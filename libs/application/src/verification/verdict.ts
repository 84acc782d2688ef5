import { RefusalError } from '@domainset/domain';

/** docs/reference/verification.md says what each means. */
export type AuditFaultKind =
  | 'edited'
  | 'removed'
  | 'inserted'
  | 'reordered'
  | 'malformed'
  | 'misdecided'
  | 'invariant'
  | 'truncated'
  | 'rewritten'
  | 'cache'
  | 'unreadable';

export interface AuditFault {
  readonly kind: AuditFaultKind;
  /** The first event that cannot be trusted. Both are absent for a line that is no event. */
  readonly stream?: string;
  readonly revision?: number;
  /** In a backup file, from 1. */
  readonly line?: number;
  /** A whole sentence, with the place. */
  readonly message: string;
}

/** A failed verification is an answer, not a refusal. */
export interface Verdict {
  readonly intact: boolean;
  /** Counts of what passed its checks. */
  readonly checked: Checked;
  /** The first fault of each stream, the log's before the cache's: up to 100 of `faultCount`. */
  readonly faults: readonly AuditFault[];
  readonly faultCount: number;
  /** The log up to the checkpoint, the cache and the recordings were not looked at. */
  readonly onlyNew?: true;
}

export interface Checked {
  streams: number;
  events: number;
  decisions: number;
  /** The ledger's heads from checkpoints. */
  heads: number;
  snapshots: number;
  views: number;
  projectionRows: number;
  /** The entries and incidents of recordings, if there are any. */
  recorded?: number;
  /** The recordings' heads from checkpoints: those found, and those that retention has dropped. */
  recordingHeads?: number;
  expiredHeads?: number;
  /** The recordings' heads that were not looked for, in a file that holds only the ledger. */
  uncheckedHeads?: number;
}

const MOST_FAULTS = 100;

export function nothingChecked(): Checked {
  return {
    streams: 0,
    events: 0,
    decisions: 0,
    heads: 0,
    snapshots: 0,
    views: 0,
    projectionRows: 0,
  };
}

/** Ends the checking of one stream. */
export class StreamFault extends Error {
  constructor(
    readonly kind: AuditFaultKind,
    readonly revision: number,
    detail: string,
  ) {
    super(detail);
  }

  faultIn(stream: string, line?: number): AuditFault {
    const { kind, revision } = this;
    const place = `${line === undefined ? '' : `line ${line}: `}${stream} revision ${revision}`;
    return { kind, stream, revision, line, message: `${place}: ${this.message}.` };
  }
}

export function verdictOf(checked: Checked, faults: readonly AuditFault[]): Verdict {
  // A mistyped path reads as an empty log, which must not pass for a sound one.
  if (checked.streams === 0 && faults.length === 0) {
    throw new RefusalError(
      'ENOENT',
      'There are no events to verify. Check the store, file or host.',
    );
  }
  const rank = ({ kind }: AuditFault): number => Number(kind === 'cache');
  const ordered = faults.toSorted((a, b) => rank(a) - rank(b));
  return {
    intact: faults.length === 0,
    checked,
    faults: ordered.slice(0, MOST_FAULTS),
    faultCount: faults.length,
  };
}
