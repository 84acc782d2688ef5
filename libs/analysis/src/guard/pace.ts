// How often the domains are read between two looks, and when a reading calls for a look.
import { availableBytes, type DomainBytes, pagesOn, type Picture } from '@domainset/domain';
import { scopeOf, scopesIn } from './situation.js';

const MIB = 2 ** 20;
/** The fastest growth that the pause allows for, in bytes a second and as a share of the domains. */
const FASTEST = { bytes: 2048 * MIB, share: 0.25 };
const SHORTEST_SECONDS = { acting: 0.05, watching: 1 };
/** Crossing the floor is always worth a look. Else this is the least fall that is: near the floor, and anywhere. */
const FALL = {
  near: { bytes: 2 * MIB, share: 1 / 8, floors: 4 },
  far: { bytes: 32 * MIB, share: 0.1 },
};

/** Reads a host's headroom more often as it shrinks. It is made anew at each look. */
export class Pace {
  private readonly watched: {
    domains: readonly number[];
    floor: number;
    fastest: number;
    shortest: number;
    seen: number;
  }[];

  /** `first` is the reading that was taken with the picture. */
  constructor(
    picture: Picture,
    private readonly first: DomainBytes,
    isActing: boolean,
  ) {
    const each = picture.domains
      .filter(({ bytes }) => bytes > 0)
      .map(({ id }) => ({ ...scopeOf(picture, [id]), shortest: SHORTEST_SECONDS.watching }));
    const atRisk = scopesIn(picture).map((scope) => ({
      ...scope,
      shortest: SHORTEST_SECONDS[isActing ? 'acting' : 'watching'],
    }));
    this.watched = [...each, ...atRisk].map(({ domains, floor, size, shortest }) => ({
      domains,
      floor,
      shortest,
      fastest: Math.min(FASTEST.bytes, FASTEST.share * size),
      seen: picture.domains.reduce(
        (sum, domain) => sum + (domains.includes(domain.id) ? availableBytes(domain) : 0),
        0,
      ),
    }));
  }

  /** In seconds: as long as the fastest growth would take to reach the floor. */
  pauseAfter(reading: DomainBytes): number {
    const pauses = this.watched.map(({ domains, floor, fastest, shortest }) =>
      Math.max(shortest, (sum(reading, domains) - floor) / fastest / 2),
    );
    return Math.min(...pauses);
  }

  isWorthALook(reading: DomainBytes): boolean {
    return this.watched.some(({ domains, floor, seen }) => {
      const fell = sum(this.first, domains) - sum(reading, domains);
      const { bytes, share } =
        sum(reading, domains) < FALL.near.floors * floor ? FALL.near : FALL.far;
      const hasCrossed = seen >= floor && seen - fell < floor;
      return (
        hasCrossed || fell >= Math.max(bytes, share * Math.min(seen, sum(this.first, domains)))
      );
    });
  }
}

function sum(reading: DomainBytes, domains: readonly number[]): number {
  return domains.reduce((total, id) => total + pagesOn(reading, id), 0);
}
