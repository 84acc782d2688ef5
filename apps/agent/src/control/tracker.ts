import { randomUUID } from 'node:crypto';
import { useOf } from '@domainset/analysis';
import type { HookRequest, ManagerName, Subject } from '@domainset/machine';
import type { RecordPatch, TrackedWorkload, WorkloadRecord } from '../decision/snapshot.js';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import type { Controls, FoundWorkload, KernelSample } from './kernel.js';

/** A guest with much memory to clear takes long from its hook to its cgroup. */
const LAUNCH_SECONDS = 120;
/** Finite, so that JSON can hold it. */
const OLDEST_SECONDS = 2 ** 32;

export type Identified = Subject & { readonly manager: ManagerName };

/** One record for each id of a manager's, which a new start takes over. */
export function keyOf({ manager, id }: Identified): string {
  return `${manager}:${id}`;
}

/** Tells one start of a workload from the next, and keeps a record of each. */
export class Tracker {
  private readonly records: Map<string, WorkloadRecord>;
  /** The instances whose hook has said that they are over. */
  private readonly released = new Set<string>();

  constructor(
    private readonly controls: Controls,
    private readonly log: AgentLog,
  ) {
    const saved = controls.records.load() as WorkloadRecord[];
    this.records = new Map(saved.map((record) => [keyOf(record), record]));
  }

  get(key: string): WorkloadRecord | undefined {
    return this.records.get(key);
  }

  /** A hook says that a workload is starting. If it has said so before, it is the same start. */
  async announce(subject: Identified, request: HookRequest, now: number): Promise<void> {
    const known = this.records.get(keyOf(subject));
    if (subject.start !== undefined && known?.start === subject.start) {
      this.patch(known, { failure: undefined, applying: undefined });
    } else
      await this.begin(
        subject,
        now,
        { previousInode: subject.start === undefined ? known?.inode : undefined },
        request,
      );
  }

  /** It ends only a start that has no cgroup. One that has, ends with it. */
  release(subject: Identified): void {
    const known = this.records.get(keyOf(subject));
    if (known && known.inode === undefined && known.start === subject.start)
      this.released.add(known.instance);
  }

  /** Begins a record for each new start that is wanted, or that has taken over another's settings. */
  async notice(
    sample: KernelSample,
    now: number,
    isWanted: (found: FoundWorkload) => boolean,
  ): Promise<void> {
    for (const found of sample.running) {
      const known = this.records.get(keyOf(found));
      const { inode, cgroup, domainset, start = known?.start } = found;
      if (known && isSameStart(known, found)) {
        if (known.inode !== inode || known.domainset !== domainset)
          this.patch(known, { inode, cgroup, start, domainset });
      } else if (known ? known.previousInode !== inode : isWanted(found)) {
        await this.begin(found, now, { inode });
      }
    }
  }

  /** Each record beside what the kernel shows of its workload. */
  survey(
    sample: KernelSample,
    now: number,
    pageSize: number,
  ): Pick<TrackedWorkload, 'record' | 'phase' | 'kernel'>[] {
    const running = new Map(sample.running.map((found) => [keyOf(found), found]));
    return [...this.records].map(([key, record]) => {
      const found = running.get(key);
      const isOwn =
        found !== undefined && record.inode === found.inode && isSameStart(record, found);
      const reading = isOwn ? this.controls.read(found) : undefined;
      if (found && reading) {
        const { size, domains, shared } = reading;
        return {
          record,
          phase: 'running',
          kernel: { name: found.name, size, domains, shared, held: useOf(reading, pageSize) },
        };
      }
      const isLaunching =
        record.inode === undefined &&
        now - record.startedAt < LAUNCH_SECONDS &&
        !this.released.has(record.instance);
      // What it holds as it goes will be known from the next sample.
      const mayRun = isLaunching || isOwn || (sample.isPartial && record.inode !== undefined);
      return { record, phase: mayRun ? 'launching' : 'ended' };
    });
  }

  /** Does nothing if a later start has taken the record over. */
  patch(record: WorkloadRecord, changes: RecordPatch | undefined): void {
    const known = this.records.get(keyOf(record));
    if (changes && known?.instance === record.instance) this.save({ ...known, ...changes });
  }

  forget(record: WorkloadRecord): void {
    if (this.records.get(keyOf(record))?.instance !== record.instance) return;
    this.records.delete(keyOf(record));
    this.released.delete(record.instance);
    this.attempt(() => this.controls.records.delete(record));
  }

  private async begin(
    subject: Identified,
    now: number,
    more: RecordPatch,
    request?: HookRequest,
  ): Promise<void> {
    const { terms, age, isDirty } = await this.controls.describe(subject, request);
    const { manager, id, start, workload, cgroup, domainset } = subject;
    const before = this.records.get(keyOf(subject));
    this.released.delete(before?.instance ?? '');
    this.save({
      manager,
      id,
      start,
      workload,
      cgroup,
      domainset,
      terms,
      ...more,
      instance: `${manager}:${(start ?? id).slice(0, 256)}/${randomUUID().slice(0, 8)}`,
      startedAt: now - Math.min(age, OLDEST_SECONDS),
      isDirty: isDirty || before?.isDirty === true || before?.hasRemainder === true,
    });
  }

  private save(record: WorkloadRecord): void {
    this.records.set(keyOf(record), record);
    this.attempt(() => this.controls.records.save(record));
  }

  /** The records in memory serve until the agent restarts. */
  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.log.trouble(refusalOf(error).message);
    }
  }
}

function isSameStart(record: WorkloadRecord, found: FoundWorkload): boolean {
  if (record.start !== undefined && found.start !== undefined) return record.start === found.start;
  return record.inode === undefined
    ? record.previousInode !== found.inode
    : record.inode === found.inode;
}
