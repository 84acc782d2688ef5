import { Inject, Injectable } from '@nestjs/common';
import { type Host, toSnapshot } from '@domainset/domain';
import { canonicalJson, type Logged, StoreError } from '@domainset/event-store';
import {
  Fleet,
  type HostView,
  type SnapshotMark,
  Snapshots,
  viewHost,
} from '@domainset/projections';
import type { Context } from '../common/read.js';
import type { OnEvent } from './stream-verifier.js';
import { type AuditFault, type Checked, StreamFault } from './verdict.js';

/** One host's snapshots and view, compared as the verifier passes their revisions. */
export interface HostCacheCheck {
  readonly onEvent: OnEvent;
  /** `least` is a revision that the host had reached before its view was taken. */
  finish(last: number, least: number): AuditFault | undefined;
}

export function cacheFault(host: string, revision: number, detail: string): AuditFault {
  const remedy = 'Run "domainset rebuild" once the log is known to be whole';
  return new StreamFault('cache', revision, `${detail}. ${remedy}`).faultIn(host);
}

@Injectable()
export class CacheCheck {
  constructor(
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(Snapshots) private readonly snapshots: Snapshots,
  ) {}

  /** The views that fleet queries use. Undefined if a forged event or snapshot breaks them. */
  async views({ signal, onProgress }: Context): Promise<Map<string, HostView> | undefined> {
    try {
      const views = await this.fleet.views(undefined, onProgress);
      return new Map(views.map((view) => [view.host, view]));
    } catch (error) {
      if (error instanceof StoreError) throw error;
      return undefined;
    } finally {
      signal?.throwIfAborted();
    }
  }

  of(host: string, view: HostView | undefined, checked: Checked): HostCacheCheck {
    const marks = new Map(this.snapshots.marks(host).map((mark) => [mark.revision, mark]));
    let fault: AuditFault | undefined;
    const onEvent: OnEvent = (event, state) => {
      const { revision, hash, time } = event;
      const mark = marks.get(revision);
      // A snapshot of another log is never used, so it is no fault.
      const agrees = mark?.hash === hash ? this.snapshotAgrees(mark, event, state()) : undefined;
      if (agrees === true) checked.snapshots++;
      if (agrees === false)
        fault ??= cacheFault(host, revision, 'its snapshot differs from the log');
      if (revision !== view?.revision) return;
      if (canonicalJson(view) === canonicalJson(viewHost({ state: state(), time })))
        checked.views++;
      else fault ??= cacheFault(host, revision, 'its cached view differs from the log');
    };
    const finish = (last: number, least: number): AuditFault | undefined => {
      const seen = view?.revision ?? -1;
      if (seen > last) {
        const detail = `the cache has seen revision ${seen}, so the stream may have been cut off here`;
        return cacheFault(host, last + 1, detail);
      }
      const isStale = seen < least || !Number.isInteger(seen);
      return (
        fault ??
        (isStale ? cacheFault(host, least, 'its cached view is missing or behind') : undefined)
      );
    };
    return { onEvent, finish };
  }

  /** Undefined for one that is gone or fails its checksum, which no query would use. */
  private snapshotAgrees(
    mark: SnapshotMark,
    { host, time }: Logged,
    state: Host,
  ): boolean | undefined {
    const serialise = (each: Host): string => canonicalJson(toSnapshot(each));
    try {
      const saved = this.snapshots.load(host, mark);
      return saved && saved.time === time && serialise(saved.state) === serialise(state);
    } catch {
      return false;
    }
  }
}
