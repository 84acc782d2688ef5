import { Inject, Injectable } from '@nestjs/common';
import { didYouMean, quote, RefusalError } from '@domainset/domain';
import {
  Fleet,
  type HostLedger,
  Ledgers,
  type Moment,
  type Pausable,
  type Stretch,
} from '@domainset/projections';
import { confinedTo } from '../../access/caller.js';
import { type Environment, ENVIRONMENT } from '../../environment.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { backwards, noSuchRevision, type Subject, Timeline } from '../timeline.js';

export const From = (): PropertyDecorator =>
  Optional(WHEN, 'Start from how things stood at this time or, for one host, revision.');
export const To = (): PropertyDecorator =>
  Optional(WHEN, 'End at this time or, for one host, revision. The default is now.');

export interface OverPeriod extends Subject {
  readonly from?: string;
  readonly to?: string;
}

/** Times in milliseconds, and the events between them on each host that matters, by name. */
export interface Period {
  readonly start: number;
  readonly end: number;
  readonly stretches: readonly Stretch[];
}

/** Resolves the `from` and `to` of a query against the ledgers of the hosts that it is about. */
@Injectable()
export class Periods {
  constructor(
    @Inject(Timeline) private readonly timeline: Timeline,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Ledgers) private readonly ledgers: Ledgers,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** The ledgers in the period are good only while `reader` runs. */
  async read<Value>(query: OverPeriod, reader: (period: Period) => Value): Promise<Value> {
    const periodIn = await this.resolve(query);
    const heads = await this.heads(query);
    return this.ledgers.read(heads, (ledgers) => reader(periodIn(ledgers)), query.context);
  }

  /** For a reader that may have to visit every event, and so must let other work have turns. */
  async readInSlices<Value>(
    query: OverPeriod,
    reader: (period: Period) => Pausable<Value>,
  ): Promise<Value> {
    const periodIn = await this.resolve(query);
    const heads = await this.heads(query);
    return this.ledgers.readInSlices(heads, (ledgers) => reader(periodIn(ledgers)), query.context);
  }

  private async resolve(query: OverPeriod): Promise<(ledgers: HostLedger[]) => Period> {
    const [from, to] = await this.timeline.range(query);
    const now = this.environment.now();
    return (ledgers) => periodOf(ofTenant(query, ledgers), from, to, now);
  }

  private async heads(query: OverPeriod): Promise<{ host: string; revision: number }[]> {
    const { host, context } = query;
    if (host === undefined) return this.fleet.views(undefined, context.onProgress);
    const { revision } = await this.timeline.tip({ host, context }).catch((error: unknown) => {
      // A tenant cannot tell a host that it was never on from one that does not exist.
      const isMissing = error instanceof RefusalError && error.code === 'ENOENT';
      throw isMissing && confinedTo(context.caller) ? neverThere(query, []) : error;
    });
    return [{ host, revision }];
  }
}

/** Leaves out the hosts that never admitted the query's tenant. */
function ofTenant(query: OverPeriod, ledgers: HostLedger[]): HostLedger[] {
  const confined = confinedTo(query.context.caller);
  const tenant = confined ?? query.tenant;
  if (tenant === undefined) return ledgers;
  const names = ledgers.map((ledger) => ledger.rollup(-1, ledger.head).tenants());
  const kept = ledgers.filter((_, index) => names[index]?.includes(tenant));
  if (kept.length > 0 || (confined !== undefined && query.host === undefined)) return kept;
  throw neverThere(query, confined === undefined ? names.flat() : []);
}

function neverThere({ host, tenant = '' }: OverPeriod, others: string[]): RefusalError {
  const remedy = didYouMean(tenant, others) || ' "domainset tenant list" shows the tenants.';
  const message = `There has never been a tenant ${quote(tenant)} on ${host ?? 'any host'}.`;
  return new RefusalError('ENOENT', message + remedy);
}

function periodOf(
  ledgers: readonly HostLedger[],
  from: Moment | undefined,
  to: Moment | undefined,
  now: number,
): Period {
  // The future has not been used yet, but a writer's clock may be ahead of ours.
  const present = ledgers.reduce((time, each) => Math.max(time, each.posting(each.head).time), now);
  const timeOf = (moment: Moment): number =>
    'time' in moment
      ? Math.min(present, Date.parse(moment.time))
      : (ledgers[0]?.posting(moment.revision).time ?? present);
  const stretches = ledgers.map((ledger) => ({
    ledger,
    after: from ? revisionOf(ledger, from) : -1,
    last: to ? revisionOf(ledger, to) : ledger.head,
  }));
  const end = to ? timeOf(to) : present;
  const start = from
    ? timeOf(from)
    : ledgers.reduce((time, each) => Math.min(time, each.posting(0).time), end);
  if (start > end || stretches.some(({ after, last }) => after > last)) throw backwards();
  return { start, end, stretches };
}

function revisionOf(ledger: HostLedger, moment: Moment): number {
  if ('time' in moment) return ledger.revisionAt(Date.parse(moment.time));
  if (moment.revision <= ledger.head) return moment.revision;
  throw noSuchRevision(ledger.host, moment.revision, ledger.head);
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString();
}
