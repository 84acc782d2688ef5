import { availableParallelism } from 'node:os';
import { countEvents } from '@domainset/projections';
import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { orThrow, RefusalError } from '@domainset/domain';
import { type Changes, type EventStore, streamOf, Thread } from '@domainset/event-store';
import { EVENT_STORE, STORAGE } from '../common/environment.js';
import { type Context, HostFilter, Read } from '../common/read.js';
import { OPERATORS } from '../common/roles.js';
import type { Storage } from '../common/storage.js';
import { recordingsOf } from '../recording/archive.js';
import { IncidentIndex } from '../recording/incident-index.js';
import { FLAG, listOf } from '../shapes/rule.js';
import { nested, Optional, readShape } from '../shapes/shape.js';
import { CacheCheck, cacheFault } from './cache-check.js';
import { StreamHead } from './checkpoint.js';
import { type Auditor, distribute, type Outcome } from './distribute.js';
import { RecordingCheck } from './recording-check.js';
import { type Assignment, type Finding, StreamAudit } from './stream-audit.js';
import { headsByStream } from './stream-verifier.js';
import { type AuditFault, type Checked, StreamFault, type Verdict, verdictOf } from './verdict.js';
import { verifyBackup, type VerifyScope } from './verify-backup.js';

const MOST_HEADS = 1_000_000;
/** Fewer take less time than a thread takes to start. */
const EVENTS_PER_THREAD = 10_000;

type AuditThread = Thread<{ whole(assignment: Assignment): Promise<Finding> }>;

/** Checks the chains, every decision, the invariants and the cache, and names the first bad event. */
export class VerifyQuery extends Read<Verdict> implements VerifyScope {
  static readonly id = 'verify';
  static readonly summary = 'Check the log, and optionally the heads of a checkpoint';
  static readonly route = 'POST /v1/verify';
  static readonly roles = OPERATORS;

  @HostFilter() host?: string;
  @Optional(
    listOf(nested(StreamHead), 1, MOST_HEADS),
    'The heads of checkpoints to check the log against.',
  )
  heads?: readonly StreamHead[];
  @Optional(FLAG, 'Trust the log up to the heads, and check only the events after them.')
  onlyNew?: boolean;
}

/** Verifies a backup file, which needs no store and so no service. */
export async function verifyBackupFile(
  bytes: AsyncIterable<Uint8Array>,
  input: VerifyScope = {},
): Promise<Verdict> {
  return verifyBackup(bytes, orThrow(readShape(VerifyQuery, input)));
}

@QueryHandler(VerifyQuery)
export class VerifyHandler implements IQueryHandler<VerifyQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(CacheCheck) private readonly cache: CacheCheck,
    @Inject(StreamAudit) private readonly audit: StreamAudit,
    @Inject(IncidentIndex) private readonly incidents: IncidentIndex,
    @Inject(STORAGE) private readonly storage: Storage,
  ) {}

  async execute(query: VerifyQuery): Promise<Verdict> {
    if (query.onlyNew) return this.onlyNew(query);
    const { host, context } = query;
    // Writes continue meanwhile, so each view must lie between the heads read before and after it.
    const earlier = await this.ends(host);
    const views = await this.cache.views(context);
    const { heads: ends } = await this.ends(host, earlier);
    const assignments = assignmentsOf(query, ends, views?.keys()).map((each) => ({
      ...each,
      view: views?.get(each.stream),
      least: views ? (earlier.heads.get(each.stream) ?? -1) : -1,
    }));
    const { checked, faults } = await this.onEveryCore(assignments, context);
    if (host === undefined) faults.push(...(await this.faultsOfOrder(faults, context)));
    faults.push(...(await this.faultsOfRecordings(query, [...ends.keys()], checked)));
    if (!views && faults.length === 0) faults.push(UNREADABLE_VIEWS);
    return verdictOf(checked, faults);
  }

  private async onlyNew(query: VerifyQuery): Promise<Verdict> {
    if (!query.heads) {
      throw new RefusalError('EINVAL', 'Only a checkpoint can say what is new. Give one.');
    }
    const assignments = assignmentsOf(query, (await this.ends(query.host)).heads);
    const auditor: Auditor = (each, report) => this.audit.afterHeads(each, report);
    const { checked, faults } = await distribute(assignments, [auditor], query.context);
    return { ...verdictOf(checked, faults), onlyNew: true };
  }

  private async onEveryCore(assignments: Assignment[], context: Context): Promise<Outcome> {
    const { place } = this.storage;
    const worthwhile = Math.floor(
      countEvents(assignments.map(({ last }) => last)) / EVENTS_PER_THREAD,
    );
    const count = Math.min(availableParallelism(), assignments.length, worthwhile);
    if (!place || count < 2) {
      return distribute(assignments, [(each, report) => this.audit.whole(each, report)], context);
    }
    const threads = Array.from(
      { length: count },
      (): AuditThread => new Thread('A verifier', '#auditor', place),
    );
    const auditors = threads.map(
      (thread): Auditor =>
        (each, report) =>
          thread.call('whole', each, {
            signal: context.signal,
            // The signal itself ends the call.
            onNote: (events: number) => context.signal?.aborted === true || report(events),
          }),
    );
    return distribute(assignments, auditors, context).finally(() =>
      Promise.all(threads.map((thread) => thread.close())),
    );
  }

  /** With an earlier answer, it reads only what was written since. */
  private async ends(host: string | undefined, earlier?: Changes): Promise<Changes> {
    if (host !== undefined) {
      const last = await this.store.head(host);
      return {
        heads: new Map(last && [[host, last.revision]]),
        complete: true,
        position: undefined,
      };
    }
    const changes = await this.store.changesSince(earlier?.position);
    if (changes.complete || !earlier) return changes;
    return { ...changes, heads: new Map([...earlier.heads, ...changes.heads]) };
  }

  private async faultsOfRecordings(
    { heads, host, context }: VerifyQuery,
    hosts: readonly string[],
    checked: Checked,
  ): Promise<AuditFault[]> {
    const check = new RecordingCheck(heads, host);
    for await (const page of recordingsOf(this.store, hosts, (each) => check.noteDamage(each))) {
      context.signal?.throwIfAborted();
      for (const { item } of page) check.note(item);
    }
    if (check.size > 0) checked.recorded = check.records;
    const faults = check.finish(checked);
    for (const each of faults.length === 0 ? hosts : []) {
      if (check.has(streamOf(each, 'incidents')) && !(await this.incidents.isSound(each)))
        faults.push(cacheFault(each, 0, "the cache's table incidents differs from the recording"));
    }
    return faults;
  }

  /** Backups and the fleet's log follow commit order, which no hash covers. */
  private async faultsOfOrder(
    known: readonly AuditFault[],
    context: Context,
  ): Promise<AuditFault[]> {
    const faulty = new Set(
      known.filter(({ kind }) => kind !== 'cache').map(({ stream }) => stream),
    );
    const counts = new Map<string, number>();
    const faults: AuditFault[] = [];
    for await (const records of this.store.readAll()) {
      context.signal?.throwIfAborted();
      for (const { stream, revision } of records) {
        const due = counts.get(stream) ?? 0;
        counts.set(stream, due + 1);
        if (revision === due || faulty.has(stream)) continue;
        faulty.add(stream);
        const detail = `the store's commit order has revision ${revision} in its place`;
        faults.push(
          new StreamFault(revision > due ? 'reordered' : 'inserted', due, detail).faultIn(stream),
        );
      }
    }
    return faults;
  }
}

function assignmentsOf(
  { host, heads }: VerifyScope,
  ends: ReadonlyMap<string, number>,
  others: Iterable<string> = [],
): Assignment[] {
  const pinned = headsByStream(heads, host);
  return [...new Set([...ends.keys(), ...pinned.keys(), ...others])]
    .filter((stream) => stream === (host ?? stream))
    .sort()
    .map((stream) => ({
      stream,
      last: ends.get(stream) ?? -1,
      heads: pinned.get(stream) ?? [],
      least: -1,
    }));
}

const UNREADABLE_VIEWS: AuditFault = {
  kind: 'cache',
  message:
    'The views of the fleet cannot be read. Verify every host, then run "domainset rebuild".',
};
