import {
  addPages,
  byPool,
  countPages,
  formatBytes,
  formatPages,
  type Host,
  LIMITS,
  orThrow,
  pagesOn,
  plural,
  type PoolCounts,
  poolsOf,
  present,
  type Time,
  toPages,
  totalPages,
} from '@domainset/domain';
import type { Pausable } from '@domainset/projections';
import type { FitStrategy } from './fit-host.js';
import { type Load, loadsOf } from './loads.js';
import { type FitRequest, hostAfter, largestOf, type TrialGrant, tryOn } from './trial.js';

/** Where everything on a host would go. Sizes are in bytes, since hosts differ in page size. */
export interface Drain {
  readonly host: string;
  readonly revision: number;
  /** Everything that it holds would fit elsewhere, all at once. */
  readonly fits: boolean;
  readonly findings: readonly string[];
  /** Allocating them in this order gives these placements. */
  readonly moves: readonly MovedLoad[];
  readonly stuck: readonly StuckLoad[];
  /** Its queued requests, which hold nothing and are not placed. */
  readonly waiting: number;
}

export interface MovedLoad extends Load {
  readonly to: string;
  /** By pool of that host. */
  readonly placement: PoolCounts;
}

export interface StuckLoad extends Load {
  /** No host would take it even if nothing else moved. */
  readonly certain: boolean;
  /** The refusal of the host that came nearest. */
  readonly message: string;
}

/** A greedy search: it places the largest load first, and never backtracks. */
export function* planDrain(
  source: Host,
  others: readonly Host[],
  { strategy, time }: { readonly strategy: FitStrategy; readonly time?: Time },
): Pausable<Drain> {
  const open = others.filter(({ status, settings }) => status === 'active' && !settings.draining);
  const hosts = new Map(open.map((host) => [host.name, host]));
  const search = new Search(strategy);
  const moves: MovedLoad[] = [];
  const stuck: StuckLoad[] = [];
  for (const { load, parts } of loadsOf(source)) {
    const request = { tenant: load.tenant, parts, time };
    const found = yield* search.among(hosts.values(), request);
    if (typeof found === 'string') {
      const certain = typeof (yield* search.among(open, request)) === 'string';
      stuck.push({ ...load, certain, message: found });
      continue;
    }
    const { host, granted } = found;
    hosts.set(host.name, hostAfter(host, granted));
    moves.push({ ...load, to: host.name, placement: bytesOf(granted, host) });
  }
  const waiting = source.indexes.queue.size;
  const plan = { host: source.name, revision: source.revision, moves, stuck, waiting };
  return { ...plan, fits: stuck.length === 0, findings: findingsOf(source, plan) };
}

class Search {
  /** Caches room in bytes by kind of request. Placing a load makes a new Host, and so a miss. */
  private readonly rooms = new WeakMap<Host, Map<string, number>>();

  constructor(private readonly strategy: FitStrategy) {}

  /** The best host that would grant a request, or a message that says why none would. */
  *among(
    hosts: Iterable<Host>,
    request: FitRequest,
  ): Pausable<{ host: Host; granted: TrialGrant[] } | string> {
    const ranked: { host: Host; room: number }[] = [];
    for (const host of hosts) {
      if (host.tenants.has(request.tenant))
        ranked.push({ host, room: yield* this.roomOn(host, request) });
    }
    const needed = orThrow(
      toPages(present(request.parts[0], 'a part').size, LIMITS.smallestPageSize),
    );
    const sign = this.strategy === 'pack' ? 1 : -1;
    const candidates = ranked
      .filter(({ room }) => room >= needed * LIMITS.smallestPageSize)
      .sort((a, b) => sign * (a.room - b.room));
    const roomiest = ranked.reduce(
      (best, each) => (best && best.room >= each.room ? best : each),
      ranked.at(0),
    );
    let message = `No other host admits ${request.tenant} and takes requests. Admit it on one, with "domainset tenant add".`;
    for (const { host } of roomiest ? [...candidates, roomiest] : []) {
      yield;
      const granted = tryOn(host, request);
      if (Array.isArray(granted)) return { host, granted };
      ({ message } = granted);
    }
    return message;
  }

  /** The room in bytes for a request's first part. */
  private *roomOn(host: Host, request: FitRequest): Pausable<number> {
    const parts = request.parts.slice(0, 1);
    const kind = `${request.tenant} ${parts[0]?.hugePages ?? ''} ${parts[0]?.cells ?? ''}`;
    const rooms = this.rooms.get(host) ?? new Map<string, number>();
    let room = rooms.get(kind);
    if (room === undefined) {
      yield;
      const tried = tryOn(host, { ...request, parts });
      const pages = Array.isArray(tried)
        ? largestOf(present(tried[0], 'a grant'), request.time)
        : tried.largest;
      room = pages * host.pageSize;
      this.rooms.set(host, rooms.set(kind, room));
    }
    return room;
  }
}

function bytesOf(granted: readonly TrialGrant[], { pageSize }: Host): PoolCounts {
  const pages = granted
    .map(({ grant }) => byPool(grant.placement, grant.hugePages))
    .reduce(addPages);
  return countPages(poolsOf(pages), (pool) => pagesOn(pages, pool) * pageSize);
}

function findingsOf(source: Host, plan: Omit<Drain, 'fits' | 'findings'>): string[] {
  const { host, moves, stuck, waiting } = plan;
  const amount = (loads: readonly Load[]): string => {
    const count = loads.reduce((sum, { allocations }) => sum + allocations.length, 0);
    const bytes = loads.reduce((sum, load) => sum + load.bytes, 0);
    return `${formatBytes(bytes)} in ${plural(count, 'allocation')}`;
  };
  const doubtful = stuck.filter(({ certain }) => !certain);
  const targets = plural(new Set(moves.map(({ to }) => to)).size, 'other host');
  const outside = totalPages(source.outside);
  return [
    moves.length + stuck.length === 0 && `Nothing is allocated on ${host}.`,
    stuck.length > 0 && `No place was found for ${amount(stuck)} of ${host}.`,
    moves.length > 0 &&
      `${stuck.length > 0 ? 'The rest' : `Everything on ${host}`}, ${amount(moves)}, would fit on ${targets}.`,
    doubtful.length > 0 &&
      `${amount(doubtful)} would fit if less else moved. The search places the largest first, ` +
        'so it can miss an arrangement that only just fits.',
    waiting > 0 && `Not counted: ${plural(waiting, 'queued request')}, which may still be served.`,
    outside > 0 &&
      `Not counted: ${formatPages(outside, source.pageSize)} in use that no allocation covers.`,
  ].filter((finding) => typeof finding === 'string');
}
