import { setImmediate } from 'node:timers/promises';
import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  type Condition,
  type Crossings,
  Gauge,
  noCrossings,
  readCondition,
  withCrossing,
} from '@domainset/analysis';
import { present, RefusalError } from '@domainset/domain';
import { eventAt, type EventStore, type Logged } from '@domainset/event-store';
import { Histories, HostStates, type Posting } from '@domainset/projections';
import { EVENT_STORE } from '../../../common/environment.js';
import { Host, Read, TenantFilter } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { AMOUNT, FLAG } from '../../../shapes/rule.js';
import { DOMAIN_ID } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { From, Periods, To } from './periods.js';

export interface Bisection extends Crossings<Crossing> {
  readonly host: string;
  /** In words. */
  readonly condition: string;
}

export interface Crossing {
  readonly event: Logged;
  readonly pageSize: number;
  /** The figure in bytes; null for the free memory of a domain that was not there. */
  readonly before: number | null;
  readonly after: number | null;
}

/** When a condition became true. It looks after every decision, since conditions come and go. */
export class BisectQuery extends Read<Bisection> {
  static readonly id = 'bisect';
  static readonly summary = 'Find the event that made a condition true';
  static readonly route = 'GET /v1/hosts/{host}/bisect';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
  @Optional(DOMAIN_ID, 'Only this domain.') domain?: number;
  @Optional(AMOUNT, 'The condition: more than this is held.') usedAbove?: string;
  @Optional(AMOUNT, 'The condition: less than this is held.') usedBelow?: string;
  @Optional(AMOUNT, 'The condition: more than this is free.') freeAbove?: string;
  @Optional(AMOUNT, 'The condition: less than this is free.') freeBelow?: string;
  @Optional(FLAG, "The condition: pages lie outside their tenant's mask.") stranded?: boolean;
  @From() from?: string;
  @To() to?: string;
}

type Turn = Omit<Crossing, 'event'> & { readonly revision: number };

/** Between slices of this many events, other work gets a turn. */
const SLICE_EVENTS = 32_768;

@QueryHandler(BisectQuery)
export class BisectHandler implements IQueryHandler<BisectQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Periods) private readonly periods: Periods,
    @Inject(Histories) private readonly histories: Histories,
  ) {}

  async execute(query: BisectQuery): Promise<Bisection> {
    const { host, context, tenant, domain, from, to } = query;
    const condition = readCondition(query);
    const { after, last } = await this.periods.read(
      { context, host, tenant, from, to, byRevision: true },
      ({ stretches }) => present(stretches[0], 'the host'),
    );
    const { state } = await this.states.at(host, { revision: after });
    const watch = new LedgerScan(condition, new Gauge(condition.figure, query, state), after);
    let domainSeen = domain === undefined || state.domains.has(domain);
    while (watch.revision < last) {
      const end = Math.min(last, watch.revision + SLICE_EVENTS);
      await this.histories.read([{ host, revision: last }], ([history]) => {
        while (history && watch.revision < end) {
          const posting = history.posting(watch.revision + 1);
          domainSeen ||= posting.sizes?.some(([id]) => id === domain) ?? false;
          watch.post(posting);
        }
      });
      context.onProgress?.(end - after, last - after);
      await setImmediate(undefined, { signal: context.signal });
    }
    if (!domainSeen) {
      const remedy = `"domainset host show ${host}" lists its domains.`;
      throw new RefusalError('ENOENT', `${host} had no domain ${domain} in that range. ${remedy}`);
    }
    const found = watch.crossings;
    return {
      host,
      condition: condition.text,
      ...found,
      first: await this.crossing(host, found.first),
      until: await this.crossing(host, found.until),
      latest: await this.crossing(host, found.latest),
    };
  }

  private async crossing(host: string, turn: Turn | undefined): Promise<Crossing | undefined> {
    if (!turn) return undefined;
    const { revision, ...figures } = turn;
    return { event: present(await eventAt(this.store, host, revision), 'the event'), ...figures };
  }
}

/** Notes where a condition turns, as postings go by. */
class LedgerScan {
  crossings: Crossings<Turn>;
  private value: number | undefined;
  private decisionEnd = -1;
  /** It counts only if it still stands when its decision ends. */
  private pending?: Turn;

  constructor(
    private readonly condition: Condition,
    private readonly gauge: Gauge,
    public revision: number,
  ) {
    this.value = gauge.value;
    this.crossings = noCrossings(condition.holds(this.value, gauge.pageSize));
  }

  post(posting: Posting): void {
    const before = this.value ?? null;
    this.gauge.post(posting);
    this.revision++;
    const { value, pageSize } = this.gauge;
    this.value = value;
    if (posting.span) this.decisionEnd = this.revision + posting.span - 1;
    if (this.condition.holds(value, pageSize) === this.crossings.heldAtEnd)
      this.pending = undefined;
    else this.pending ??= { revision: this.revision, pageSize, before, after: value ?? null };
    const turn = this.pending;
    if (!turn || this.revision < this.decisionEnd) return;
    this.pending = undefined;
    this.crossings = withCrossing(this.crossings, turn);
  }
}
