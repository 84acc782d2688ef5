import { Inject, Injectable } from '@nestjs/common';
import type { Period } from '@domainset/analysis';
import { compareText, didYouMean, quote, RefusalError } from '@domainset/domain';
import { DamagedStreamError, type EventStore } from '@domainset/event-store';
import {
  faultOf,
  Fleet,
  type Head,
  Histories,
  type HostFault,
  type HostHistory,
  lastSoundRevision,
  type Pausable,
} from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import { damaged } from '../../../common/doubts.js';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../../common/environment.js';
import { WHEN } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments, type Subject } from '../moments.js';
import { periodOf } from './period-of.js';

export const From = (): PropertyDecorator =>
  Optional(WHEN, 'Start from how things stood at this time or, for one host, revision.');
export const To = (): PropertyDecorator =>
  Optional(WHEN, 'End at this time or, for one host, revision. The default is now.');

export interface OverPeriod extends Subject {
  readonly from?: string;
  readonly to?: string;
  /** The query follows the order of events, and does not measure time. */
  readonly byRevision?: boolean;
}

/** How far a host's log can be read: to its end, or to the last decision before a fault. */
interface ReadableHead extends Head {
  readonly fault?: HostFault;
}

/** Resolves the `from` and `to` of a query against the histories of its hosts. */
@Injectable()
export class Periods {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Moments) private readonly moments: Moments,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Histories) private readonly histories: Histories,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** The histories in the period are valid only while `reader` runs. */
  read<Value>(query: OverPeriod, reader: (period: Period) => Value): Promise<Value> {
    return this.withPeriod(query, (heads, periodIn) =>
      this.histories.read(heads, (histories) => reader(periodIn(histories)), query.context),
    );
  }

  /** For a reader that may have to visit every event, and so must let other work have turns. */
  readInSlices<Value>(
    query: OverPeriod,
    reader: (period: Period) => Pausable<Value>,
  ): Promise<Value> {
    return this.withPeriod(query, (heads, periodIn) =>
      this.histories.readInSlices(heads, (histories) => reader(periodIn(histories)), query.context),
    );
  }

  /** Refuses a tenant that was never there. */
  async checkTenant({ context, host, tenant }: Subject): Promise<void> {
    await this.read({ context: { ...context, onDoubt: undefined }, host, tenant }, () => undefined);
  }

  private async withPeriod<Value>(
    query: OverPeriod,
    read: (heads: ReadableHead[], periodIn: (histories: HostHistory[]) => Period) => Promise<Value>,
  ): Promise<Value> {
    const {
      host,
      byRevision = false,
      context: { onDoubt },
    } = query;
    const [first, last] = await this.moments.range(query);
    const [from, to] = [
      await this.moments.atDecisionEnd(host, first),
      await this.moments.atDecisionEnd(host, last),
    ];
    const bounds = {
      from,
      to,
      now: this.environment.now(),
      byRevision,
      isOneHost: host !== undefined,
      onDoubt,
    };
    for (let readable = await this.readable(query); ;) {
      const faults = new Map(readable.flatMap(({ fault }) => (fault ? [[fault.host, fault]] : [])));
      try {
        return await read(readable, (histories) =>
          periodOf(ofTenant(query, histories, faults), { ...bounds, faults }),
        );
      } catch (error) {
        // Damage before a snapshot is found only now, as the index reads the whole log.
        if (!(error instanceof DamagedStreamError)) throw error;
        const { stream, revision } = error;
        if (!readable.some((each) => each.host === stream && each.revision >= revision))
          throw error;
        const sound = await this.soundPart(faultOf(error), query);
        readable = readable.flatMap((each) => (each.host === stream ? sound : each));
      }
    }
  }

  private async readable(query: OverPeriod): Promise<ReadableHead[]> {
    const { host, context } = query;
    if (host === undefined) {
      const faults: HostFault[] = [];
      const views = await this.fleet.views(undefined, context.onProgress, (each) =>
        faults.push(each),
      );
      const parts = await Promise.all(faults.map((fault) => this.soundPart(fault, query)));
      const heads = views.map((view) => this.fleet.headOf(view));
      return [...heads, ...parts.flat()].sort((a, b) => compareText(a.host, b.host));
    }
    try {
      return [{ host, revision: (await this.moments.replayed({ host, context })).revision }];
    } catch (error) {
      if (error instanceof DamagedStreamError) return this.soundPart(faultOf(error), query);
      // A tenant cannot tell a host that it was never on from one that does not exist.
      const isMissing = error instanceof RefusalError && error.code === 'ENOENT';
      throw isMissing && onlyTenantOf(context.caller) ? neverThere(query, []) : error;
    }
  }

  private async soundPart(fault: HostFault, query: OverPeriod): Promise<ReadableHead[]> {
    const revision = await lastSoundRevision(this.store, fault.host, fault.revision);
    if (revision >= 0) return [{ host: fault.host, revision, fault }];
    if (query.host !== undefined) throw new RefusalError('EIO', fault.message);
    query.context.onDoubt?.(damaged(fault));
    return [];
  }
}

/** Drops hosts that never admitted the tenant. Operators keep damaged ones, which may have. */
function ofTenant(
  query: OverPeriod,
  histories: HostHistory[],
  faults: ReadonlyMap<string, HostFault>,
): HostHistory[] {
  const confined = onlyTenantOf(query.context.caller);
  const tenant = confined ?? query.tenant;
  if (tenant === undefined) return histories;
  const names = histories.map((history) => history.rollup(-1, history.head).tenants());
  const kept = histories.filter(
    ({ host }, index) =>
      names[index]?.includes(tenant) === true || (confined === undefined && faults.has(host)),
  );
  if (kept.length > 0 || (confined !== undefined && query.host === undefined)) return kept;
  throw neverThere(query, confined === undefined ? names.flat() : []);
}

function neverThere({ host, tenant = '' }: OverPeriod, others: string[]): RefusalError {
  const remedy = didYouMean(tenant, others) || ' "domainset tenant list" shows the tenants.';
  const message = `There has never been a tenant ${quote(tenant)} on ${host ?? 'any host'}.`;
  return new RefusalError('ENOENT', message + remedy);
}
