import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { orThrow } from '@domainset/domain';
import { ACCESS_STREAM, type DamagedStreamError, type EventStore } from '@domainset/event-store';
import { OPERATORS } from '../../access/roles.js';
import { EVENT_STORE } from '../../environment.js';
import { recordingsOf } from '../../recording/archive.js';
import { listOf } from '../../shapes/rule.js';
import { nested, Optional, readShape } from '../../shapes/shape.js';
import { type Context, HostFilter, Read } from '../read.js';
import { CacheCheck } from './cache-check.js';
import { StreamHead } from './checkpoint.js';
import { ProjectionCheck } from './projection-check.js';
import { headsByStream, StreamVerifier } from './stream-verifier.js';
import {
  type AuditFault,
  Breach,
  type Checked,
  nothingChecked,
  type Verdict,
  verdictOf,
} from './verdict.js';
import { verifyBackup, type VerifyScope } from './verify-backup.js';

const MOST_HEADS = 1_000_000;

/** Checks the chains, every decision, the invariants and the cache, and names the first bad event. */
export class VerifyQuery extends Read<Verdict> implements VerifyScope {
  static readonly id = 'verify';
  static readonly summary = 'Check the log, and optionally the heads of a checkpoint';
  static readonly route = 'POST /v1/verify';
  static readonly roles = OPERATORS;

  @HostFilter() host?: string;
  @Optional(
    listOf(nested(StreamHead), 1, MOST_HEADS),
    'The heads of checkpoints to hold the log to.',
  )
  heads?: readonly StreamHead[];
}

/** The same question of a backup file, which needs no store and so no service. */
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
    @Inject(ProjectionCheck) private readonly projections: ProjectionCheck,
  ) {}

  async execute({ host, heads, context }: VerifyQuery): Promise<Verdict> {
    // Writers go on meanwhile, so each view is held to lie between two looks at the log's ends.
    const earlier = await this.ends(host);
    const views = await this.cache.views(context);
    const ends = await this.ends(host);
    const pinned = headsByStream(heads, host);
    const streams = new Set([...ends.keys(), ...pinned.keys(), ...(views?.keys() ?? [])]);
    const total = [...ends.values()].reduce((sum, last) => sum + last + 1, 0);

    const checked = nothingChecked();
    const faults: AuditFault[] = [];
    let done = 0;
    for (const stream of [...streams].filter((each) => each === (host ?? each)).sort()) {
      const last = ends.get(stream) ?? -1;
      // Each event is read twice: to decide it again, and to rebuild the projections.
      const report = (events: number): void => {
        context.signal?.throwIfAborted();
        context.onProgress?.(Math.min(total, Math.floor(done + events / 2)), total);
      };
      const cached = this.cache.of(stream, views?.get(stream), checked);
      const verifier = new StreamVerifier(
        stream,
        pinned.get(stream) ?? [],
        checked,
        cached.witness,
      );
      for await (const records of last < 0 ? [] : this.store.read(stream, { to: last })) {
        for (const record of records) verifier.accept(record);
        report(records.at(-1)?.revision ?? 0);
      }
      verifier.finish();
      const fault =
        verifier.fault ??
        (stream === ACCESS_STREAM
          ? undefined
          : (cached.finish(last, views ? (earlier.get(stream) ?? -1) : -1) ??
            (await this.projections.check(stream, checked, (at) => report(last + at)))));
      if (fault) faults.push(fault);
      done += last + 1;
    }
    if (host === undefined) faults.push(...(await this.faultsOfOrder(faults, context)));
    faults.push(...(await this.faultsOfRecordings(ends.keys(), checked, context)));
    if (!views && faults.length === 0) faults.push(UNREADABLE_VIEWS);
    return verdictOf(checked, faults);
  }

  private async ends(host: string | undefined): Promise<ReadonlyMap<string, number>> {
    if (host === undefined) return (await this.store.changesSince(undefined)).heads;
    const last = await this.store.head(host);
    return new Map(last && [[host, last.revision]]);
  }

  private async faultsOfRecordings(
    hosts: Iterable<string>,
    checked: Checked,
    context: Context,
  ): Promise<AuditFault[]> {
    const faults: AuditFault[] = [];
    const note = ({ stream, revision, fault }: DamagedStreamError): void => {
      const kind = fault.includes('missing') ? 'removed' : 'edited';
      faults.push(new Breach(kind, revision, fault).faultIn(stream));
    };
    for await (const page of recordingsOf(this.store, hosts, note)) {
      context.signal?.throwIfAborted();
      checked.recorded = (checked.recorded ?? 0) + page.length;
    }
    return faults;
  }

  /** Backups and the fleet's log follow commit order, which no hash covers. */
  private async faultsOfOrder(
    known: readonly AuditFault[],
    context: Context,
  ): Promise<AuditFault[]> {
    const condemned = new Set(
      known.filter(({ kind }) => kind !== 'cache').map(({ stream }) => stream),
    );
    const counts = new Map<string, number>();
    const faults: AuditFault[] = [];
    for await (const records of this.store.readAll()) {
      context.signal?.throwIfAborted();
      for (const { stream, revision } of records) {
        const due = counts.get(stream) ?? 0;
        counts.set(stream, due + 1);
        if (revision === due || condemned.has(stream)) continue;
        condemned.add(stream);
        const detail = `the store's commit order has revision ${revision} in its place`;
        faults.push(
          new Breach(revision > due ? 'reordered' : 'inserted', due, detail).faultIn(stream),
        );
      }
    }
    return faults;
  }
}

const UNREADABLE_VIEWS: AuditFault = {
  kind: 'cache',
  message:
    'The views of the fleet cannot be read. Verify every host, then run "domainset rebuild".',
};
