import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  type Change,
  type Comparison,
  Experiment,
  findingsOf,
  isoTime,
  type RecordedDecision,
  settingsOf,
} from '@domainset/analysis';
import {
  type AmountsByDomain,
  type Fallback,
  FALLBACKS,
  LIMITS,
  RefusalError,
} from '@domainset/domain';
import {
  DamagedStreamError,
  eventAt,
  eventsAfter,
  type EventStore,
  type Link,
  type Logged,
} from '@domainset/event-store';
import { startOf } from '@domainset/projections';
import { postdated } from '../../../common/doubts.js';
import {
  CLOCK_SKEW_MS,
  type Environment,
  ENVIRONMENT,
  EVENT_STORE,
} from '../../../common/environment.js';
import { Host, Read } from '../../../common/read.js';
import { OPERATORS } from '../../../common/roles.js';
import { integer, NAME, oneOf } from '../../../shapes/rule.js';
import { DOMAINSET, WHEN } from '../../../shapes/rules.js';
import { Optional, parsedBy, readValue } from '../../../shapes/shape.js';
import { backwards, Moments } from '../moments.js';
import { AMOUNT_LIST, AMOUNT_OR_NONE, amountsIn, NONE } from './amount-list.js';

const SECONDS_OR_NONE = parsedBy<string | number>({ type: 'string', example: '60' }, (given) =>
  given === NONE ? NONE : readValue(integer(0, LIMITS.seconds), given),
);

/** Decides a range of recorded commands again under a change, and writes nothing. */
export class WhatIfQuery extends Read<Comparison> {
  static readonly id = 'whatif';
  static readonly summary = 'Decide history again under another policy, quota or size';
  static readonly route = 'GET /v1/hosts/{host}/whatif';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Optional(WHEN, 'Make the change as of this time or revision. The default is the start.')
  from?: string;
  @Optional(WHEN, 'The last time or revision. The default is now.') to?: string;
  @Optional(NAME, 'The tenant whose domainset or quota changes.') tenant?: string;
  @Optional(NAME, 'Give the domainset to this thread of the tenant.') thread?: string;
  @Optional(NAME, 'Give the domainset to this object of the tenant.') object?: string;
  @Optional(DOMAINSET, 'The other domainset, or "inherit".') domainset?: string;
  @Optional(AMOUNT_OR_NONE, 'The other total limit, or "none".') limit?: string;
  @Optional(AMOUNT_LIST, 'The other limits by pool, or "none".') domainLimits?: string;
  @Optional(AMOUNT_LIST, 'The other reservations by pool, or "none".') reservations?: string;
  @Optional(AMOUNT_LIST, 'Other sizes for some domains.') sizes?: string;
  @Optional(AMOUNT_LIST, 'Other watermarks for some domains.') minFree?: string;
  @Optional(AMOUNT_LIST, "Other amounts for some domains' system reserves.") systemReserve?: string;
  @Optional(AMOUNT_LIST, 'Other sizes for some huge pools, such as 0/1GiB=8GiB.')
  hugePages?: string;
  @Optional(oneOf(FALLBACKS), 'The other fallback.') fallback?: Fallback;
  @Optional(SECONDS_OR_NONE, 'The other patience, in seconds, or "none".') patience?:
    string | number;
}

@QueryHandler(WhatIfQuery)
export class WhatIfHandler implements IQueryHandler<WhatIfQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute(query: WhatIfQuery): Promise<Comparison> {
    const { context, host } = query;
    const settings = settingsOf(changeIn(query));
    const [from, to] = await this.moments.range(query);
    const end = await this.moments.replayed({ context, host, at: query.to });
    const start = from
      ? await this.moments.replayed({ context, host, at: query.from })
      : startOf(host);
    if (start.revision > end.revision) throw backwards();
    if (end.revision < 0) {
      throw new RefusalError('EINVAL', `${host} had no events by then. Give a later "to".`);
    }

    const now = this.environment.now();
    const horizon = isoTime(now + CLOCK_SKEW_MS);
    const time = from && 'time' in from ? from.time : start.time || (await this.firstTimeOf(host));
    // A future date is taken as now, so that no wait or holding counts time that has not passed.
    let clock = time > horizon ? isoTime(now) : time;
    const experiment = new Experiment({ ...start, time: clock }, end.revision, settings);
    for await (const { command, events } of this.decisions(host, start, end.revision)) {
      context.signal?.throwIfAborted();
      const [first, ...rest] = events;
      if (first.time <= horizon) clock = first.time;
      else {
        clock = isoTime(Math.max(now, Date.parse(clock)));
        const effect = 'This answer takes its events from there on to have happened now.';
        context.onDoubt?.(postdated(host, first.revision, first.time, effect));
      }
      experiment.take({ command, events: [{ ...first, time: clock }, ...rest] });
      context.onProgress?.(first.revision - start.revision, end.revision - start.revision);
    }
    const until = to && Date.parse('time' in to ? to.time : end.time);
    const comparison = experiment.conclude(isoTime(Math.min(now, until ?? now)));
    return { ...comparison, findings: findingsOf(comparison) };
  }

  private async firstTimeOf(host: string): Promise<string> {
    return (await eventAt(this.store, host, 0))?.time ?? '';
  }

  /** Each whole decision that begins after `after`, and no later than revision `by`. */
  private async *decisions(
    host: string,
    after: Link,
    by: number,
  ): AsyncGenerator<RecordedDecision> {
    if (after.revision >= by) return;
    let events: Logged[] = [];
    for await (const page of eventsAfter(this.store, host, after)) {
      for (const event of page) {
        events.push(event);
        const [first = event] = events;
        if (!first.command) throw new DamagedStreamError(host, first.revision, 'it has no command');
        if (events.length < (first.span ?? 1)) continue;
        yield { command: first.command, events: [first, ...events.slice(1)] };
        if (event.revision >= by) return;
        events = [];
      }
    }
  }
}

function changeIn(query: WhatIfQuery): Change {
  const { host, tenant, thread, object, domainset, limit, fallback, patience } = query;
  const read = (list?: string): AmountsByDomain | undefined =>
    list === undefined ? undefined : amountsIn(list);
  return {
    host,
    tenant,
    thread,
    object,
    domainset,
    limit: limit === NONE ? null : limit,
    domainLimits: read(query.domainLimits),
    reservations: read(query.reservations),
    sizes: read(query.sizes),
    minFree: read(query.minFree),
    systemReserve: read(query.systemReserve),
    hugePages: read(query.hugePages),
    fallback,
    patience: typeof patience === 'string' ? null : patience,
  };
}
