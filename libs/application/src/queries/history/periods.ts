import { Inject, Injectable } from '@nestjs/common';
import type { Period } from '@domainset/analysis';
import { didYouMean, quote, RefusalError } from '@domainset/domain';
import {
  Fleet,
  type HostHistory,
  Histories,
  type Moment,
  type Pausable,
} from '@domainset/projections';
import { onlyTenantOf } from '../../access/caller.js';
import { type Environment, ENVIRONMENT } from '../../environment.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { backwards, noSuchRevision, type Subject, Moments } from '../moments.js';

export const From = (): PropertyDecorator =>
  Optional(WHEN, 'Start from how things stood at this time or, for one host, revision.');
export const To = (): PropertyDecorator =>
  Optional(WHEN, 'End at this time or, for one host, revision. The default is now.');

export interface OverPeriod extends Subject {
  readonly from?: string;
  readonly to?: string;
}

/** Resolves the `from` and `to` of a query against the ledgers of the hosts that it is about. */
@Injectable()
export class Periods {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Histories) private readonly histories: Histories,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** The ledgers in the period are good only while `reader` runs. */
  async read<Value>(query: OverPeriod, reader: (period: Period) => Value): Promise<Value> {
    const periodIn = await this.resolve(query);
    const heads = await this.heads(query);
    return this.histories.read(heads, (histories) => reader(periodIn(histories)), query.context);
  }

  /** For a reader that may have to visit every event, and so must let other work have turns. */
  async readInSlices<Value>(
    query: OverPeriod,
    reader: (period: Period) => Pausable<Value>,
  ): Promise<Value> {
    const periodIn = await this.resolve(query);
    const heads = await this.heads(query);
    return this.histories.readInSlices(
      heads,
      (histories) => reader(periodIn(histories)),
      query.context,
    );
  }

  private async resolve(query: OverPeriod): Promise<(histories: HostHistory[]) => Period> {
    const [from, to] = await this.moments.range(query);
    const now = this.environment.now();
    return (histories) => periodOf(ofTenant(query, histories), from, to, now);
  }

  private async heads(query: OverPeriod): Promise<{ host: string; revision: number }[]> {
    const { host, context } = query;
    if (host === undefined) return this.fleet.views(undefined, context.onProgress);
    const { revision } = await this.moments.replayed({ host, context }).catch((error: unknown) => {
      // A tenant cannot tell a host that it was never on from one that does not exist.
      const isMissing = error instanceof RefusalError && error.code === 'ENOENT';
      throw isMissing && onlyTenantOf(context.caller) ? neverThere(query, []) : error;
    });
    return [{ host, revision }];
  }
}

/** Leaves out the hosts that never admitted the query's tenant. */
function ofTenant(query: OverPeriod, histories: HostHistory[]): HostHistory[] {
  const confined = onlyTenantOf(query.context.caller);
  const tenant = confined ?? query.tenant;
  if (tenant === undefined) return histories;
  const names = histories.map((history) => history.rollup(-1, history.head).tenants());
  const kept = histories.filter((_, index) => names[index]?.includes(tenant));
  if (kept.length > 0 || (confined !== undefined && query.host === undefined)) return kept;
  throw neverThere(query, confined === undefined ? names.flat() : []);
}

function neverThere({ host, tenant = '' }: OverPeriod, others: string[]): RefusalError {
  const remedy = didYouMean(tenant, others) || ' "domainset tenant list" shows the tenants.';
  const message = `There has never been a tenant ${quote(tenant)} on ${host ?? 'any host'}.`;
  return new RefusalError('ENOENT', message + remedy);
}

function periodOf(
  histories: readonly HostHistory[],
  from: Moment | undefined,
  to: Moment | undefined,
  now: number,
): Period {
  // The future has not been used yet, but a writer's clock may be ahead of ours.
  const present = histories.reduce(
    (time, each) => Math.max(time, each.posting(each.head).time),
    now,
  );
  const timeOf = (moment: Moment): number =>
    'time' in moment
      ? Math.min(present, Date.parse(moment.time))
      : (histories[0]?.posting(moment.revision).time ?? present);
  const stretches = histories.map((history) => ({
    history,
    after: from ? revisionOf(history, from) : -1,
    last: to ? revisionOf(history, to) : history.head,
  }));
  const end = to ? timeOf(to) : present;
  const start = from
    ? timeOf(from)
    : histories.reduce((time, each) => Math.min(time, each.posting(0).time), end);
  if (start > end || stretches.some(({ after, last }) => after > last)) throw backwards();
  return { start, end, stretches };
}

function revisionOf(history: HostHistory, moment: Moment): number {
  if ('time' in moment) return history.revisionAt(Date.parse(moment.time));
  if (moment.revision <= history.head) return moment.revision;
  throw noSuchRevision(history.host, moment.revision, history.head);
}
