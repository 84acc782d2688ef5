import {
  type Chained,
  type DamagedStreamError,
  hostOfRecordingStream,
} from '@domainset/event-store';
import { ChainEnds, endsBefore } from '../recording/archive.js';
import type { StreamHead } from './checkpoint.js';
import { type AuditFault, type Checked, StreamFault } from './verdict.js';

/** Checks recordings, from a store or a file, against the heads of checkpoints. */
export class RecordingCheck extends ChainEnds {
  private readonly faults = new Map<string, AuditFault>();
  readonly heads: readonly StreamHead[];
  private readonly unmet: Set<string>;

  constructor(heads: readonly StreamHead[] = [], host?: string) {
    super();
    this.heads = heads.filter(({ stream }) => {
      const owner = hostOfRecordingStream(stream);
      return owner !== undefined && owner === (host ?? owner);
    });
    this.unmet = new Set(this.heads.map(({ hash }) => hash));
  }

  override note(item: Chained): void {
    super.note(item);
    this.unmet.delete(item.hash);
  }

  noteDamage({ stream, revision, fault }: DamagedStreamError): void {
    this.fail(
      stream,
      new StreamFault(fault.includes('missing') ? 'removed' : 'edited', revision, fault),
    );
  }

  /** Call once the recordings are read to their ends. Gives the first fault of each chain. */
  finish(checked: Checked): AuditFault[] {
    for (const head of this.heads) {
      const tally = this.unmet.has(head.hash) ? 'expiredHeads' : 'recordingHeads';
      if (tally === 'expiredHeads' && !this.hasExpired(head))
        this.fail(head.stream, this.faultAt(head));
      else checked[tally] = (checked[tally] ?? 0) + 1;
    }
    return [...this.faults.values()];
  }

  private faultAt(head: StreamHead): StreamFault {
    const end = this.get(head.stream);
    if (!endsBefore(end, head)) {
      const detail =
        "the checkpoint's entry is gone, so the recording was cut or rewritten, and went on";
      return new StreamFault('rewritten', head.revision, detail);
    }
    const detail = `the recording was cut off here, as the checkpoint reaches revision ${head.revision}`;
    return new StreamFault('truncated', (end?.revision ?? -1) + 1, detail);
  }

  private fail(stream: string, fault: StreamFault): void {
    if (!this.faults.has(stream)) this.faults.set(stream, fault.faultIn(stream));
  }
}
