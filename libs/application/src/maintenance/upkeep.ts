import { setTimeout } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import {
  Fleet,
  HostStates,
  type HostView,
  PROJECTIONS,
  Projector,
  yieldToEventLoop,
} from '@domainset/projections';
import { unlessDamaged } from '../common/doubts.js';

const INTERVAL_MS = 1_000;
/** Few enough that their states are still in memory when the projections need them. */
const HOSTS_AT_ONCE = 32;

/** Keeps the cache up to date with the log, so that no query has to wait for it. */
@Injectable()
export class Upkeep {
  private readonly upToDate = new WeakSet<HostView>();

  constructor(
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** Of consecutive failures, only the first is reported. */
  async run(signal: AbortSignal, onFailure: (error: unknown) => void): Promise<void> {
    for (let isFailing = false; !signal.aborted;) {
      try {
        await this.pass();
        isFailing = false;
      } catch (error) {
        if (!isFailing) onFailure(error);
        isFailing = true;
      }
      await setTimeout(INTERVAL_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  async pass(): Promise<void> {
    const changed = (await this.fleet.views()).filter((view) => !this.upToDate.has(view));
    for (let at = 0; at < changed.length; at += HOSTS_AT_ONCE) {
      const views = changed.slice(at, at + HOSTS_AT_ONCE);
      await this.update(views);
      for (const view of views) this.upToDate.add(view);
    }
  }

  private async update(views: readonly HostView[]): Promise<void> {
    // A damaged host is skipped here. A query about it reports the damage.
    for (const { host, revision } of views) {
      await unlessDamaged({ context: {} }, this.states.snapshotNear(host, revision));
      await yieldToEventLoop();
    }
    const heads = views.map((view) => this.fleet.headOf(view));
    await this.projector.catchUpAll(PROJECTIONS, heads, { onDamage: () => undefined });
  }
}
