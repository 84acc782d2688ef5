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

const REST_MS = 1_000;
/** Few enough that their states are still in memory from one step to the next. */
const HOSTS_AT_ONCE = 32;

/** Keeps the cache level with the log, so that no question has to wait for it to be made. */
@Injectable()
export class Upkeep {
  private readonly kept = new WeakSet<HostView>();

  constructor(
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Projector) private readonly projector: Projector,
  ) {}

  /** Of failures in a row, only the first is told. */
  async run(signal: AbortSignal, onFailure: (error: unknown) => void): Promise<void> {
    for (let isFailing = false; !signal.aborted;) {
      try {
        await this.pass();
        isFailing = false;
      } catch (error) {
        if (!isFailing) onFailure(error);
        isFailing = true;
      }
      await setTimeout(REST_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  async pass(): Promise<void> {
    const changed = (await this.fleet.views()).filter((view) => !this.kept.has(view));
    for (let at = 0; at < changed.length; at += HOSTS_AT_ONCE) {
      const views = changed.slice(at, at + HOSTS_AT_ONCE);
      await this.keep(views);
      for (const view of views) this.kept.add(view);
    }
  }

  private async keep(views: readonly HostView[]): Promise<void> {
    // Whoever asks about a damaged host is told of it. The others are kept without it.
    for (const { host, revision } of views) {
      await unlessDamaged({ context: {} }, this.states.snapshotNear(host, revision));
      await yieldToEventLoop();
    }
    const heads = views.map((view) => this.fleet.headOf(view));
    await this.projector.catchUpAll(PROJECTIONS, heads, { onDamage: () => undefined });
  }
}
