import { availableBytes, type Picture } from '@domainset/domain';
import type { Condition } from '../history/condition.js';
import { type Crossings, noCrossings, withCrossing } from '../history/crossings.js';
import type { GaugeScope } from '../history/gauge.js';
import { isoTime } from '../history/period.js';
import { type Shift, shiftsBetween } from './shifts.js';
import { PictureVisitor, type TimedPicture } from './visitor.js';

export interface RealCrossing {
  readonly time: string;
  /** The figure in bytes; null for the free memory of a domain that was not there. */
  readonly before: number | null;
  readonly after: number | null;
  /** The recording has a gap just before this time, so the crossing lies somewhere in the gap. */
  readonly afterGap: boolean;
  /** Who changed most between the two pictures. */
  readonly shifts: readonly Shift[];
}

const MOST_SHIFTS = 5;

/** Finds where a condition becomes true or false in a recording. */
export class CrossingDetector extends PictureVisitor {
  /** Absent until it has seen a picture. */
  crossings?: Crossings<RealCrossing>;
  sawDomain = false;
  private picture?: Picture;
  private inGap = false;

  constructor(
    private readonly condition: Condition,
    private readonly scope: GaugeScope,
    from: number,
  ) {
    super(from);
  }

  protected show({ picture, time }: TimedPicture): void {
    if (!picture) {
      this.inGap = true;
      if (time < this.from) this.crossings = undefined;
      return;
    }
    const holds = this.condition.holds(this.figure(picture), 1);
    const [before, seen] = [this.picture, this.crossings];
    if (!before || !seen || time <= this.from) {
      this.crossings = noCrossings(holds);
    } else if (holds !== seen.heldAtEnd) {
      this.crossings = withCrossing(seen, this.crossing(before, picture, time));
    }
    this.sawDomain ||= picture.domains.some(({ id }) => this.covers(id));
    this.picture = picture;
    this.inGap = false;
  }

  private crossing(before: Picture, after: Picture, time: number): RealCrossing {
    return {
      time: isoTime(time),
      before: this.figure(before) ?? null,
      after: this.figure(after) ?? null,
      afterGap: this.inGap,
      shifts: shiftsBetween(before, after)
        .filter(({ domain, tenant }) => this.covers(domain) && this.owns(tenant))
        .slice(0, MOST_SHIFTS),
    };
  }

  /** Use is what workloads hold. Free memory is all that the kernel could give, cache included. */
  private figure(picture: Picture): number | undefined {
    const domains = picture.domains.filter(({ id }) => this.covers(id));
    if (this.condition.figure === 'free') {
      return domains.length > 0 ? total(domains.map(availableBytes)) : undefined;
    }
    const own = picture.workloads.filter(({ tenant }) => this.owns(tenant));
    const held = own.flatMap(({ bytes, hugeBytes }) => [bytes, hugeBytes]);
    return total(held.flatMap((bytes) => domains.map(({ id }) => bytes[id] ?? 0)));
  }

  private covers(domain: number): boolean {
    return (this.scope.domain ?? domain) === domain;
  }

  private owns(tenant: string | undefined): boolean {
    return (this.scope.tenant ?? tenant) === tenant;
  }
}

function total(amounts: readonly number[]): number {
  return amounts.reduce((sum, each) => sum + each, 0);
}
