import { BackupError, readBackup } from '../maintenance/backup-file.js';
import type { StreamHead } from './checkpoint.js';
import { RecordingCheck } from './recording-check.js';
import { headsByStream, StreamVerifier } from './stream-verifier.js';
import { type AuditFault, nothingChecked, type Verdict, verdictOf } from './verdict.js';

export interface VerifyScope {
  readonly host?: string;
  readonly heads?: readonly StreamHead[];
}

/** A file's streams are interleaved, so it holds the state of every host at once. */
export async function verifyBackup(
  bytes: AsyncIterable<Uint8Array>,
  { host, heads }: VerifyScope,
): Promise<Verdict> {
  const checked = nothingChecked();
  const pinned = headsByStream(heads, host);
  const verifiers = new Map<string, StreamVerifier>();
  const verifierOf = (stream: string): StreamVerifier => {
    const verifier =
      verifiers.get(stream) ?? new StreamVerifier(stream, pinned.get(stream) ?? [], checked);
    verifiers.set(stream, verifier);
    return verifier;
  };

  const others: AuditFault[] = [];
  const ends = new RecordingCheck(heads, host);
  try {
    for await (const records of readBackup(bytes, { ends })) {
      for (const record of records) {
        if (record.stream === (host ?? record.stream)) verifierOf(record.stream).accept(record);
      }
    }
    for (const stream of pinned.keys()) verifierOf(stream);
    for (const verifier of verifiers.values()) verifier.finish();
    for (const damage of ends.missingEvidence()) ends.noteDamage(damage);
    // The output of `log --json` is such a file, and never has recordings.
    if (ends.size === 0 && ends.heads.length > 0) checked.uncheckedHeads = ends.heads.length;
    else for (const fault of ends.finish(checked)) others.push(fault);
  } catch (error) {
    if (!(error instanceof BackupError)) throw error;
    const { line, fault } = error;
    others.push({ kind: 'unreadable', line, message: `line ${line}: ${fault}.` });
    checked.streams = verifiers.size;
  }
  if (ends.size > 0) checked.recorded = ends.records;
  const faults = [...[...verifiers.values()].flatMap(({ fault }) => fault ?? []), ...others];
  const lineOf = ({ line }: AuditFault): number => line ?? Number.MAX_SAFE_INTEGER;
  return verdictOf(
    checked,
    faults.sort((a, b) => lineOf(a) - lineOf(b)),
  );
}
