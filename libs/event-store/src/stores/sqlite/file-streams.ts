import { setImmediate, setTimeout } from 'node:timers/promises';
import type {
  AppendOutcome,
  LogRecord,
  NewRecord,
  RecordingStreams,
  RevisionRange,
  Streams,
} from '../../event-store.js';
import { StoreError } from '../../store-error.js';
import { firstOfAppend } from '../append-rules.js';
import { PAGE_RECORDS } from '../pages.js';
import type { Append, TableName } from './stream-rows.js';
import type { TableAccess } from './table-access.js';

/** The streams of one table of a store's file. */
export class FileStreams implements Streams {
  constructor(
    protected readonly file: TableAccess,
    private readonly table: TableName,
  ) {}

  async append(records: readonly NewRecord[]): Promise<AppendOutcome> {
    const first = firstOfAppend(records);
    if (first === undefined) return 'appended';
    const bodies = records.map(({ body }) => body);
    const hashes = records.map(({ hash }) => hash);
    const outcome = await this.commit([first.stream, first.revision, bodies, hashes]);
    if (outcome !== undefined) return outcome;
    throw new StoreError(`There is no store at ${this.file.path}. Check the path.`);
  }

  async *read(stream: string, range: RevisionRange = {}): AsyncIterable<readonly LogRecord[]> {
    const to = range.to ?? Number.MAX_SAFE_INTEGER;
    for (let from = range.from ?? 0; ;) {
      const page = await this.file.call('streamPage', this.table, stream, from, to);
      const last = page?.records.at(-1);
      if (page === undefined || last === undefined) return;
      yield page.records;
      if (!page.full) return;
      from = last.revision + 1;
      // Promises alone would keep timers and sockets waiting until a long read ends.
      await setImmediate();
    }
  }

  head(stream: string): Promise<LogRecord | undefined> {
    return this.file.call('head', this.table, stream);
  }

  protected async commit(append: Append): Promise<AppendOutcome | undefined> {
    return (await this.file.call('append', this.table, [append]))?.[0];
  }
}

interface Group {
  readonly appends: Append[];
  readonly outcomes: Promise<AppendOutcome[] | undefined>;
  size: number;
}

/** A group's commit blocks the ledger's writers, so a group takes no more appends past this size. */
const GROUP_BYTES = 4 * 1024 * 1024;

/** Appends that come while the file is busy share the next commit, whatever their hosts. */
export class FileRecordings extends FileStreams implements RecordingStreams {
  private open: Group | undefined;
  private lastCommit: Promise<unknown> = Promise.resolve();

  /** Commits are at least `spacingMs` apart. */
  constructor(
    file: TableAccess,
    private readonly spacingMs: number,
  ) {
    super(file, 'recordings');
  }

  async dropBefore(stream: string, revision: number): Promise<void> {
    while (
      (await this.file.call('dropRecorded', stream, revision, PAGE_RECORDS)) === PAGE_RECORDS
    ) {
      await setImmediate();
    }
  }

  protected override async commit(append: Append): Promise<AppendOutcome | undefined> {
    const group = (this.open ??= this.nextGroup());
    const place = group.appends.push(append) - 1;
    const [, , bodies] = append;
    group.size += bodies.reduce((sum, body) => sum + body.length, 0);
    if (group.size >= GROUP_BYTES) this.open = undefined;
    return (await group.outcomes)?.[place];
  }

  private nextGroup(): Group {
    const appends: Append[] = [];
    const outcomes = this.lastCommit.then(async () => {
      await setImmediate();
      if (this.open?.appends === appends) this.open = undefined;
      return this.file.call('append', 'recordings', appends);
    });
    const committed = outcomes.catch(() => undefined);
    this.lastCommit =
      this.spacingMs > 0 ? committed.then(() => setTimeout(this.spacingMs)) : committed;
    return { appends, outcomes, size: 0 };
  }
}
