import { compareText } from '@domainset/domain';
import { ACCESS_STREAM, DamagedStreamError, type EventStore } from '@domainset/event-store';
import pLimit from 'p-limit';
import type { Cache } from '../cache/cache.js';
import { type Head, Projector } from '../cache/projector.js';
import { HOLDINGS, holdingsAt } from '../occupancy/holdings.js';
import { occupancyOf, type OccupancyRow } from '../occupancy/occupancy.js';
import { countEvents, type OnProgress } from '../progress.js';
import type { HostStates } from '../states/host-states.js';
import type { Moment } from '../states/moment.js';
import type { ReplayedHost } from '../states/replayed-host.js';
import { type HostView, viewHost } from '../views/host-view.js';
import { yieldToEventLoop } from '../yield.js';
import { type Entry, faultOf, FleetViews, type HostFault } from './fleet-views.js';

type OnFault = (fault: HostFault) => void;

/**
 * The latest view of every host. Only hosts that changed are replayed, so a query about the fleet
 * loads no host that has been idle.
 */
export class Fleet {
  private fleetViews?: FleetViews;
  /** Damage before a snapshot, which only a query about the past finds. */
  private readonly pastFaults = new Map<string, HostFault>();
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly store: EventStore,
    private readonly cache: Cache,
    private readonly states: HostStates,
  ) {}

  /**
   * Every host that was ever registered, by name, now or as it was at a time. One whose log is
   * damaged by then goes to `onFault` instead.
   */
  async views(time?: string, onProgress?: OnProgress, onFault?: OnFault): Promise<HostView[]> {
    const views: HostView[] = [];
    for (const [host, entry] of [...(await this.refresh(onProgress)).entries]) {
      const isCurrent = time === undefined || ('view' in entry && entry.view.time <= time);
      const then = isCurrent ? entry : await this.pastEntry(host, { time });
      if ('fault' in then) onFault?.(then.fault);
      else if (then.view.revision >= 0) views.push(then.view);
    }
    return views;
  }

  /** The occupancy at a time, from the holdings index. Only damaged hosts are replayed. */
  async occupancy(
    time: string,
    onProgress?: OnProgress,
    onFault?: OnFault,
  ): Promise<OccupancyRow[]> {
    const damaged: string[] = [];
    const views = await this.views(undefined, onProgress, ({ host }) => damaged.push(host));
    const total = countEvents(views.map(({ revision }) => revision));
    const instant = Date.parse(time);
    const byHost = await new Projector(this.store, this.cache).readEach(
      HOLDINGS,
      views.map((view) => this.headOf(view)),
      (sql, host) => holdingsAt(sql, host, instant),
      { onEvents: (done) => onProgress?.(done, total), onDamage: (host) => damaged.push(host) },
    );
    for (const host of damaged) {
      const then = await this.pastEntry(host, { time });
      if ('fault' in then) onFault?.(then.fault);
      else byHost.set(host, then.view.tenants.flatMap(occupancyOf));
    }
    return [...byHost.keys()].sort(compareText).flatMap((host) => byHost.get(host) ?? []);
  }

  async faults(): Promise<HostFault[]> {
    for (const { host, revision } of [...this.pastFaults.values()]) {
      if ('view' in (await this.pastEntry(host, { revision }))) this.pastFaults.delete(host);
    }
    const { entries, faults } = await this.refresh();
    return [...new Map([...this.pastFaults, ...faults]).values()]
      .filter(({ host }) => entries.has(host))
      .sort((a, b) => compareText(a.host, b.host));
  }

  /** The name of every host with a stream, sorted. It loads none of them. */
  async names(): Promise<string[]> {
    const known = this.known();
    const { heads, complete } = await this.store.changesSince(known.position);
    const names = new Set([...(complete ? [] : known.entries.keys()), ...heads.keys()]);
    names.delete(ACCESS_STREAM);
    return [...names].sort();
  }

  /** Includes the hash only if the view is still the host's latest. */
  headOf(view: HostView): Head {
    const { host, revision } = view;
    const entry = this.fleetViews?.entries.get(host);
    const isLatest = entry && 'view' in entry && entry.view.revision === revision;
    return { host, revision, hash: isLatest ? entry.hash : undefined };
  }

  /** How many events of known hosts the views do not reflect yet. */
  async lag(): Promise<number> {
    const { position, entries } = this.known();
    let events = 0;
    for (const [host, head] of (await this.store.changesSince(position)).heads) {
      const entry = entries.get(host);
      if (entry && 'view' in entry) events += Math.max(0, head - entry.view.revision);
    }
    return events;
  }

  private known(): FleetViews {
    return (this.fleetViews ??= FleetViews.load(this.cache));
  }

  /** Never joins a running refresh, which may have begun before the caller's write. */
  private refresh(onProgress?: OnProgress): Promise<FleetViews> {
    return this.inTurn(() => this.catchUp(onProgress));
  }

  private async catchUp(onProgress?: OnProgress): Promise<FleetViews> {
    const known = this.known();
    const { heads, complete, position } = await this.store.changesSince(known.position, (page) =>
      this.states.absorb(page),
    );
    const fleetViews = complete ? new FleetViews(this.cache) : known;
    const stale = new Map(heads);
    stale.delete(ACCESS_STREAM);
    for (const [host, { revision }] of fleetViews.faults)
      if (!stale.has(host)) stale.set(host, revision);

    const total = countEvents(stale.values());
    const changed = new Map<string, Entry>();
    let done = 0;
    for (const [host, head] of stale) {
      const replayed = this.states.latest(host, (at) => onProgress?.(done + at + 1, total));
      changed.set(host, await entryFor(replayed));
      done += head + 1;
      onProgress?.(done, total);
    }
    if (changed.size > 0) fleetViews.advance(changed, position);
    return (this.fleetViews = fleetViews);
  }

  private async pastEntry(host: string, moment: Moment): Promise<Entry> {
    const entry = await entryFor(this.states.at(host, moment));
    if ('fault' in entry) this.pastFaults.set(host, entry.fault);
    return entry;
  }
}

async function entryFor(replayed: Promise<ReplayedHost>): Promise<Entry> {
  try {
    const host = await replayed;
    await yieldToEventLoop();
    return { view: viewHost(host), hash: host.hash };
  } catch (error) {
    if (!(error instanceof DamagedStreamError)) throw error;
    return { fault: faultOf(error) };
  }
}
