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
import type { EventStore, Logged } from '@domainset/event-store';
import { Histories, HostStates, type Posting } from '@domainset/projections';
import { EVENT_STORE } from '../../../common/environment.js';
import { knownEvent } from '../../../common/known-event.js';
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

/** When a condition became true. Every decision is checked, since it may turn false again. */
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

type Transition = Omit<Crossing, 'event'> & { readonly revision: number };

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
    const scan = new LedgerScan(condition, new Gauge(condition.figure, query, state), after);
    let domainSeen = domain === undefined || state.domains.has(domain);
    while (scan.revision < last) {
      const end = Math.min(last, scan.revision + SLICE_EVENTS);
      await this.histories.read([{ host, revision: last }], ([history]) => {
        while (history && scan.revision < end) {
          const posting = history.posting(scan.revision + 1);
          domainSeen ||= posting.sizes?.some(([id]) => id === domain) ?? false;
          scan.post(posting);
        }
      });
      context.onProgress?.(end - after, last - after);
      await setImmediate(undefined, { signal: context.signal });
    }
    if (!domainSeen) {
      const remedy = `"domainset host show ${host}" lists its domains.`;
      throw new RefusalError('ENOENT', `${host} had no domain ${domain} in that range. ${remedy}`);
    }
    const found = scan.crossings;
    return {
      host,
      condition: condition.text,
      ...found,
      first: await this.crossing(host, found.first),
      until: await this.crossing(host, found.until),
      latest: await this.crossing(host, found.latest),
    };
  }

  private async crossing(
    host: string,
    transition: Transition | undefined,
  ): Promise<Crossing | undefined> {
    if (!transition) return undefined;
    const { revision, ...figures } = transition;
    return { event: await knownEvent(this.store, host, revision), ...figures };
  }
}

/** Reads postings in order, and notes each change in whether the condition holds. */
class LedgerScan {
  crossings: Crossings<Transition>;
  private value: number | undefined;
  private decisionEnd = -1;
  /** A change that counts only if it still holds at the end of its decision. */
  private pending?: Transition;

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
    const transition = this.pending;
    if (!transition || this.revision < this.decisionEnd) return;
    this.pending = undefined;
    this.crossings = withCrossing(this.crossings, transition);
  }
}
