import type { Host } from '@domainset/domain';
import {
  ACCESS_STREAM,
  hostOfRecordingStream,
  type Logged,
  type LogRecord,
} from '@domainset/event-store';
import { ChainCheck } from './chain-check.js';
import type { StreamHead } from './checkpoint.js';
import { DecisionCheck } from './decision-check.js';
import { type AuditFault, type Checked, StreamFault } from './verdict.js';

/** Called with each sound event of a host. The state after it is computed only on demand. */
export type OnEvent = (event: Logged, state: () => Host) => void;

/** Checks one stream, from a store or a file, a record at a time and up to its first fault. */
export class StreamVerifier {
  fault?: AuditFault;
  private readonly chain = new ChainCheck();
  private readonly decisions?: DecisionCheck;
  /** The checkpoint heads not yet reached, in descending order of revision. */
  private readonly heads: StreamHead[];
  private confirmedUpTo = -1;

  constructor(
    private readonly stream: string,
    heads: readonly StreamHead[],
    private readonly checked: Checked,
    private readonly onEvent?: OnEvent,
  ) {
    this.heads = heads.toSorted((a, b) => b.revision - a.revision);
    if (stream !== ACCESS_STREAM) this.decisions = new DecisionCheck(stream);
  }

  /** Goes on from an event that is trusted, and the host's state after it. */
  resume(event: Logged, state: Host | undefined): void {
    this.chain.last = event;
    if (state) this.decisions?.resume(event, state);
  }

  accept(record: LogRecord & { readonly line?: number }): void {
    if (this.fault) {
      this.fault =
        this.chain.reconsider(record)?.faultIn(this.stream, this.fault.line) ?? this.fault;
      return;
    }
    this.attempt(record.line, () => {
      const { decisions } = this;
      const event = this.chain.accept(record);
      decisions?.accept(event, record.body);
      this.meetHeads(record);
      this.checked.events++;
      if (decisions) this.onEvent?.(event, () => decisions.state);
    });
  }

  /** For a stream that was read to its end. */
  finish(): void {
    this.checked.streams++;
    this.checked.decisions += this.decisions?.decisions ?? 0;
    if (this.fault) return;
    this.attempt(undefined, () => {
      this.decisions?.finish();
      const [furthest] = this.heads;
      if (!furthest) return;
      const detail = `the stream was cut off here, as the checkpoint reaches revision ${furthest.revision}`;
      throw new StreamFault('truncated', this.chain.last.revision + 1, detail);
    });
  }

  private meetHeads({ revision, hash }: LogRecord): void {
    while (this.heads.at(-1)?.revision === revision) {
      if (this.heads.pop()?.hash !== hash) {
        const from = Math.min(revision, this.confirmedUpTo + 1);
        const detail = `the hash at revision ${revision} is not the checkpoint's, so history was rewritten somewhere in revisions ${from}-${revision}`;
        throw new StreamFault('rewritten', from, detail);
      }
      this.confirmedUpTo = revision;
      this.checked.heads++;
    }
  }

  private attempt(line: number | undefined, check: () => void): void {
    try {
      check();
    } catch (error) {
      if (!(error instanceof StreamFault)) throw error;
      this.fault = error.faultIn(this.stream, line);
    }
  }
}

/** The heads of each stream of the ledger, or of the one host that is asked about. */
export function headsByStream(
  heads: readonly StreamHead[] = [],
  host?: string,
): Map<string, StreamHead[]> {
  const grouped = new Map<string, StreamHead[]>();
  for (const head of heads) {
    if (head.stream !== (host ?? head.stream) || hostOfRecordingStream(head.stream)) continue;
    const group = grouped.get(head.stream);
    if (group) group.push(head);
    else grouped.set(head.stream, [head]);
  }
  return grouped;
}
