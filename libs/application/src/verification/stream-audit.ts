import { Inject, Injectable } from '@nestjs/common';
import { ACCESS_STREAM, eventAt, type EventStore } from '@domainset/event-store';
import { HostStates, type HostView } from '@domainset/projections';
import { EVENT_STORE } from '../common/environment.js';
import { CacheCheck } from './cache-check.js';
import type { StreamHead } from './checkpoint.js';
import { ProjectionCheck } from './projection-check.js';
import { StreamVerifier } from './stream-verifier.js';
import { type AuditFault, type Checked, nothingChecked } from './verdict.js';

/** One stream to verify. It is plain data, so that it can go to another thread. */
export interface Assignment {
  readonly stream: string;
  /** The revision at which it ends; -1 if it has no events. */
  readonly last: number;
  readonly heads: readonly StreamHead[];
  readonly view?: HostView;
  /** A revision that the host had reached before its view was taken. */
  readonly least: number;
}

export interface Finding {
  readonly checked: Checked;
  readonly fault?: AuditFault;
}

/** Called with how many of the stream's events are done. It throws if the caller has given up. */
export type Report = (events: number) => void;

@Injectable()
export class StreamAudit {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(CacheCheck) private readonly cache: CacheCheck,
    @Inject(ProjectionCheck) private readonly projections: ProjectionCheck,
  ) {}

  /** Each event is read twice: to decide it again, and to rebuild the projections. */
  async whole(assignment: Assignment, report: Report): Promise<Finding> {
    const { stream, last, heads, view, least } = assignment;
    const checked = nothingChecked();
    const cached = this.cache.of(stream, view, checked);
    const verifier = new StreamVerifier(stream, heads, checked, cached.onEvent);
    await this.feed(verifier, assignment, 0, (revision) => report(revision / 2));
    if (verifier.fault || stream === ACCESS_STREAM) return { checked, fault: verifier.fault };
    const fault =
      cached.finish(last, least) ??
      (await this.projections.check(stream, checked, (at) => report((last + at) / 2)));
    return { checked, fault };
  }

  /** Trusts the log up to the furthest head. If the log lacks that head, it checks everything. */
  async afterHeads(assignment: Assignment, report: Report): Promise<Finding> {
    const { stream, last, heads } = assignment;
    const checked = nothingChecked();
    const head = heads.toSorted((a, b) => a.revision - b.revision).at(-1);
    const event = head && (await eventAt(this.store, stream, head.revision).catch(() => undefined));
    const start = event?.hash === head?.hash ? event : undefined;
    if (start?.revision === last) return { checked: { ...checked, streams: 1, heads: 1 } };
    const verifier = new StreamVerifier(stream, start ? [] : heads, checked);
    if (start) {
      const isHost = stream !== ACCESS_STREAM;
      const replayed = isHost
        ? await this.states.at(stream, { revision: start.revision })
        : undefined;
      verifier.resume(start, replayed?.state);
      checked.heads++;
    }
    await this.feed(verifier, assignment, start ? start.revision + 1 : 0, report);
    return { checked, fault: verifier.fault };
  }

  private async feed(
    verifier: StreamVerifier,
    { stream, last }: Assignment,
    from: number,
    report: Report,
  ): Promise<void> {
    for await (const records of last < from ? [] : this.store.read(stream, { from, to: last })) {
      for (const record of records) verifier.accept(record);
      report(records.at(-1)?.revision ?? 0);
    }
    verifier.finish();
  }
}
