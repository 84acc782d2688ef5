import {
  type PictureChange,
  RECORDING,
  type RecordingEntry,
  WorkloadNames,
} from '@domainset/domain';
import {
  APPEND_BUDGET_BYTES,
  type NewRecord,
  oldestKept,
  type RecordingChain,
} from '@domainset/event-store';
import { pictureGroupOf, RecordingReader } from './recording-reader.js';
import { lastWhere } from './spans.js';
import {
  beginsDay,
  DAY_MS,
  isAhead,
  type Omission,
  placeAfter,
  type Reception,
  retentionTime,
  type StoredEntry,
} from './stored-entry.js';

export type EntryOutcome = 'stored' | Omission;

export interface AppendContext extends Reception {
  readonly keptDays: number;
}

/** The entries that go into one append to a host's pictures. A time is never recorded twice. */
export class PictureAppend {
  readonly records: NewRecord[] = [];
  /** One for each entry that has been handled so far. */
  readonly outcomes: EntryOutcome[] = [];
  /** The revision before which entries are to be deleted, once the records are stored. */
  dropBefore?: number;
  private readonly added: StoredEntry[] = [];
  private bytes = 0;
  private reader?: RecordingReader;
  /** The workloads of the last picture. Loaded only when they have to be counted. */
  private names?: WorkloadNames;

  constructor(
    private readonly chain: RecordingChain<StoredEntry>,
    private readonly head: StoredEntry | undefined,
    private readonly context: AppendContext,
  ) {}

  /** False if the entry has to wait for the next append. */
  async add(entry: RecordingEntry): Promise<boolean> {
    const outcome = await this.outcomeOf(entry);
    if (outcome) this.outcomes.push(outcome);
    return outcome !== undefined;
  }

  private async outcomeOf(entry: RecordingEntry): Promise<EntryOutcome | undefined> {
    const { now } = this.context;
    const tip = this.added.at(-1) ?? this.head;
    const isFirst = tip === this.head;
    if (isAhead(entry.time, now)) return 'ahead';
    // Time may go back only if the last entry is in our future. Any other old entry is a repeat.
    const isFresh = now - Date.parse(entry.time) <= RECORDING.clockLeadMs;
    if (tip && entry.time <= tip.time && !(isFresh && isAhead(tip.time, now))) return 'covered';
    const beginsEra = tip !== undefined && !(await this.continuesEra(tip, entry.time));
    if (beginsEra && !isFirst) return undefined;
    if (beginsEra && (await (await this.readerUpTo(tip)).covers(entry.time))) return 'covered';

    const placed = placeAfter(tip, entry, this.context, beginsEra);
    if (typeof placed === 'string') return placed;
    const rows =
      entry.type === 'PictureTaken'
        ? entry.picture.workloads.length
        : await this.rowsAfter(tip, entry.change);
    if (rows > RECORDING.workloadRows) return 'missing';
    let { kept } = placed;
    if (tip && beginsDay(tip, placed)) {
      if (!isFirst) return undefined;
      kept = tip.revision + 1 - (await this.oldestToKeep(tip));
      // Delete only what expired a day ago, so that no running reader or backup loses its entries.
      this.dropBefore = oldestKept(tip);
    }

    const { item, record } = this.chain.seal(tip, { ...placed, rows, kept });
    this.bytes += Buffer.byteLength(record.body);
    if (!isFirst && this.bytes > APPEND_BUDGET_BYTES) return undefined;
    this.added.push(item);
    this.records.push(record);
    if (entry.type === 'PictureTaken') this.names = new WorkloadNames(entry.picture);
    else this.names?.apply(entry.change);
    return 'stored';
  }

  /** Whether the time lies after the last entry, with no entry of an earlier era between. */
  private async continuesEra(tip: StoredEntry, time: string): Promise<boolean> {
    if (time <= tip.time) return false;
    if (tip.era >= tip.kept) return true;
    // If the era began in this append, the stored entries cannot show where it must end.
    if (this.added[0]?.era === 0 || !this.head) return false;
    const next = await (await this.readerUpTo(this.head)).timeAfterHead();
    return next === undefined || time < next;
  }

  /** An upper bound needs no read. Workloads are counted only if the bound exceeds the limit. */
  private async rowsAfter(tip: StoredEntry | undefined, change: PictureChange): Promise<number> {
    const atMost = (tip?.rows ?? Infinity) + (change.workloads?.length ?? 0);
    if (atMost <= RECORDING.workloadRows) return atMost;
    if (!this.names && this.head) {
      const [{ data }, ...changes] = await pictureGroupOf(this.chain, this.head);
      this.names = new WorkloadNames(data.picture);
      for (const each of [...changes, ...this.added])
        if (each.type === 'PictureChanged') this.names.apply(each.data);
    }
    return this.names?.countAfter(change) ?? atMost;
  }

  /** The revision of the whole picture in force at the start of the retention period. */
  private async oldestToKeep(head: StoredEntry): Promise<number> {
    const cutoff = retentionTime(head) - this.context.keptDays * DAY_MS;
    const isOld = (entry: StoredEntry): boolean => retentionTime(entry) <= cutoff;
    const first = await this.chain.at(oldestKept(head));
    const oldest = isOld(first) ? await lastWhere(this.chain, { first, last: head }, isOld) : first;
    return oldest.revision - oldest.back;
  }

  private async readerUpTo(head: StoredEntry): Promise<RecordingReader> {
    return (this.reader ??= await RecordingReader.upTo(this.chain, head));
  }
}
