import { applyChanges, type Picture, type PictureChange } from '@domainset/domain';

/**
 * What a recording is played to. It starts with the whole picture in force when the period began,
 * which may be older, and ends with `stop`. Times are in milliseconds and never fall.
 */
export interface Viewer {
  take(picture: Picture, time: number): void;
  change(change: PictureChange, time: number): void;
  /** Nothing is known from this time until the next whole picture. */
  stop(time: number): void;
}

/** A picture that holds until the next shot. Without one, nothing is known until then. */
export interface Shot {
  readonly time: number;
  readonly picture?: Picture;
}

/** Keeps the pictures of a short period, from the one in force at its start. */
export class Album implements Viewer {
  shots: Shot[] = [];

  constructor(private readonly from: number) {}

  take(picture: Picture, time: number): void {
    this.keep({ time, picture });
  }

  change(change: PictureChange, time: number): void {
    const picture = this.shots.at(-1)?.picture;
    if (picture) this.keep({ time, picture: applyChanges(picture, [change]) });
  }

  stop(time: number): void {
    this.keep({ time });
  }

  private keep(shot: Shot): void {
    if (shot.time <= this.from) this.shots = [{ ...shot, time: this.from }];
    else this.shots.push(shot);
  }
}
