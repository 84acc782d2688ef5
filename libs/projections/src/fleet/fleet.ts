import { compareText } from '@domainset/domain';
import { ACCESS_STREAM, DamagedStreamError, type EventStore } from '@domainset/event-store';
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
 * The latest view of every host. Keeping it current costs what has changed, so a question about
 * the fleet loads no aggregate that has been idle.
 */
export class Fleet {
  private census?: FleetViews;
  /** Damage behind a snapshot, which only a question about the past comes upon. */
  private readonly pastFaults = new Map<string, HostFault>();
  private turn: Promise<unknown> = Promise.resolve();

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

  /** What `views` would show of who held what. It folds only the hosts that are damaged. */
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

  /** It has a hash while the view is the latest. */
  headOf(view: HostView): Head {
    const { host, revision } = view;
    const entry = this.census?.entries.get(host);
    const isLatest = entry && 'view' in entry && entry.view.revision === revision;
    return { host, revision, hash: isLatest ? entry.hash : undefined };
  }

  /** How many events of the hosts that it knows it has yet to take in. */
  async lag(): Promise<number> {
    const { position, entries } = this.known();
    let events = 0;
    for (const [host, head] of (await this.store.changesSince(position)).heads) {
      const entry = entries.get(host);
      if (entry && 'view' in entry) events += Math.max(0, head - entry.view.revision);
    }
    return events;
  }

  forget(): void {
    this.census = undefined;
    this.pastFaults.clear();
  }

  private known(): FleetViews {
    return (this.census ??= FleetViews.load(this.cache));
  }

  /** One at a time: a refresh that is under way may have begun before the caller's write. */
  private refresh(onProgress?: OnProgress): Promise<FleetViews> {
    const census = this.turn.then(() => this.catchUp(onProgress));
    this.turn = census.catch(() => undefined);
    return census;
  }

  private async catchUp(onProgress?: OnProgress): Promise<FleetViews> {
    const known = this.known();
    const { heads, complete, position } = await this.store.changesSince(known.position, (page) =>
      this.states.absorb(page),
    );
    const census = complete ? new FleetViews(this.cache) : known;
    const stale = new Map(heads);
    stale.delete(ACCESS_STREAM);
    for (const [host, { revision }] of census.faults)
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
    if (changed.size > 0) census.advance(changed, position);
    return (this.census = census);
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
