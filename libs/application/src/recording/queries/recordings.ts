import { Inject, Injectable } from '@nestjs/common';
import { type DomainUse, type UseOptions, UseTally } from '@domainset/analysis';
import { type Gap, type Picture, pictureOfTenant, RefusalError } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { damaged } from '../../common/doubts.js';
import { EVENT_STORE } from '../../common/environment.js';
import { Host, Read, TenantFilter } from '../../common/read.js';
import { backwards, Moments, type OfHost, type Subject } from '../../ledger/queries/moments.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { forEachHost } from '../incident-index.js';
import { Pictures } from '../pictures.js';
import type { RecordedMoment, RecordingReader } from '../recording-reader.js';
import { type RecordingPeriod, visitPeriod } from '../visit-period.js';

export interface RealUse {
  readonly host: string;
  /** The buckets divide this period evenly. */
  readonly from: string;
  readonly to: string;
  /** The share of each bucket that the recording covers, from 0 to 1. */
  readonly recorded: readonly number[];
  /** The first 1,000 that reach into the period. `recorded` counts them all. */
  readonly gaps: readonly Gap[];
  readonly domains: readonly DomainUse[];
}

/** A query about a period of one host's recording. */
export abstract class OverRecording<Answer> extends Read<Answer> {
  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @Optional(WHEN, "The period's start. The default is that of the recording.") from?: string;
  @Optional(WHEN, "The period's end. The default is now.") to?: string;
}

/** Gives queries the recording and the times that they name. */
@Injectable()
export class Recordings {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async reader({ host, context }: OfHost): Promise<RecordingReader> {
    const reader = await new Pictures(this.store, host).reader();
    if (reader) return reader;
    await this.moments.replayed({ host, context });
    throw new RefusalError('ENOENT', `${host} has no recording. Run "domainset record" on it.`);
  }

  /** With no `at` it gives the last picture, however old, and the gap since if there is one. */
  async moment(query: OfHost, reader: RecordingReader): Promise<RecordedMoment & { at: string }> {
    const asked = await this.time(query, query.at);
    const isLatest = query.at === undefined;
    // The host's clock may be a little ahead of ours.
    const at = isLatest && reader.head.time > asked ? reader.head.time : asked;
    return { at, ...(await reader.moment(at, isLatest)) };
  }

  /** Reads something of each host that the caller may see, and that has a recording. */
  async acrossFleet<Value>(
    query: Subject,
    read: (of: OfHost, reader: RecordingReader) => Promise<Value | undefined>,
  ): Promise<Value[]> {
    const { context } = query;
    return forEachHost(
      await this.moments.views(query),
      (host, { revision, message }) => context.onDoubt?.(damaged({ host, revision, message })),
      async ({ host }) => {
        context.signal?.throwIfAborted();
        const reader = await new Pictures(this.store, host).reader();
        return reader && read({ ...query, host }, reader);
      },
    );
  }

  /** By default, all that is recorded. */
  async period(
    query: OfHost & { from?: string; to?: string },
  ): Promise<RecordingPeriod & { reader: RecordingReader }> {
    const reader = await this.reader(query);
    const to = await this.time(query, query.to);
    const earliest = reader.start < to ? reader.start : to;
    const from = query.from === undefined ? earliest : await this.time(query, query.from);
    if (from > to) throw backwards();
    return { reader, from, to, signal: query.context.signal };
  }

  async use(
    query: OverRecording<unknown>,
    { top, ...grouping }: Pick<UseOptions, 'by' | 'buckets'> & { readonly top: number },
  ): Promise<RealUse> {
    const { host, tenant } = query;
    const { reader, from, to, signal } = await this.period(query);
    const period = { from: Date.parse(from), to: Math.max(Date.parse(to), Date.parse(from) + 1) };
    const tally = new UseTally({ ...period, ...grouping, tenant });
    const gaps = await visitPeriod(reader, { from, to, signal }, tally);
    return { host, from, to, gaps, ...tally.result(top) };
  }

  /** The picture at a time, which must be recorded or be in the first minutes of a gap. */
  async pictureAt(
    { host, tenant }: OfHost & { tenant?: string },
    reader: RecordingReader,
    time: string,
  ): Promise<{ picture: Picture; gap?: Gap }> {
    const { picture, gap } = await reader.moment(time);
    if (!picture) throw unrecorded(host, `at ${time}`);
    return { picture: tenant === undefined ? picture : pictureOfTenant(picture, tenant), gap };
  }

  /** A revision stands for the time of that event in the ledger. The default is now. */
  async time({ host, context }: OfHost, at: string | undefined): Promise<string> {
    return (
      (await this.moments.clock(at)) ?? (await this.moments.replayed({ host, context, at })).time
    );
  }
}

export function unrecorded(host: string, when: string): RefusalError {
  const remedy = `"domainset history ${host} --real" shows what is.`;
  return new RefusalError('ENOENT', `Nothing of ${host} is recorded ${when}. ${remedy}`);
}

export function noDomain(host: string, domain: number | undefined): RefusalError {
  const remedy = `"domainset top --host ${host}" lists its domains.`;
  return new RefusalError('ENOENT', `${host} had no domain ${domain} then. ${remedy}`);
}
