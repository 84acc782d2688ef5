import { applyChanges, type Picture, type PictureChange } from '@domainset/domain';

/**
 * Receives a period of a recording: first the whole picture that held at its start, which may be
 * older, and last a `stop`. Times are in milliseconds and never decrease.
 */
export interface RecordingVisitor {
  take(picture: Picture, time: number): void;
  change(change: PictureChange, time: number): void;
  /** Nothing is known from this time until the next whole picture. */
  stop(time: number): void;
}

/** A picture that holds until the next entry of a timeline. An entry without one is a gap. */
export interface TimedPicture {
  readonly time: number;
  readonly picture?: Picture;
}

/**
 * Changes closer together than this, for each workload of the picture, are applied as one. Building
 * a picture visits every workload, so this bounds the work however many changes a period has.
 */
const GRAIN_MS_PER_WORKLOAD = 2.5;

/** A visitor that is shown whole pictures, beginning with the one that held at `from`. */
export abstract class PictureVisitor implements RecordingVisitor {
  private current?: Picture;
  private pending?: { readonly changes: PictureChange[]; readonly until: number; time: number };

  constructor(protected readonly from: number) {}

  take(picture: Picture, time: number): void {
    this.flush();
    this.show({ time, picture: (this.current = picture) });
  }

  change(change: PictureChange, time: number): void {
    if (this.pending && time > this.pending.until) this.flush();
    const grain = (this.current?.workloads.length ?? 0) * GRAIN_MS_PER_WORKLOAD;
    this.pending ??= { changes: [], until: time <= this.from ? this.from : time + grain, time };
    this.pending.changes.push(change);
    this.pending.time = time;
  }

  stop(time: number): void {
    this.flush();
    this.current = undefined;
    this.show({ time });
  }

  protected abstract show(entry: TimedPicture): void;

  private flush(): void {
    const { pending, current } = this;
    this.pending = undefined;
    if (pending && current) this.take(applyChanges(current, pending.changes), pending.time);
  }
}

/** Keeps the pictures of a short period. */
export class PictureWindow extends PictureVisitor {
  timeline: TimedPicture[] = [];

  protected show(entry: TimedPicture): void {
    if (entry.time <= this.from) this.timeline = [{ ...entry, time: this.from }];
    else this.timeline.push(entry);
  }
}
