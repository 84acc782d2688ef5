import type { Picture } from '@domainset/domain';
import { frameOf, headroomIn } from './history.js';
import { scopesIn } from './situation.js';

/** What is left of some domains, in bytes. With none, it is of the whole host. */
export interface Headroom {
  readonly domains: readonly number[];
  readonly size: number;
  readonly headroom: number;
}

/** Of the sets of domains that the guard watches, the one with the smallest share left. */
export function leastHeadroom(picture: Picture): Headroom | undefined {
  const frame = frameOf(picture, 0);
  return scopesIn(picture)
    .filter(({ size }) => size > 0)
    .map(({ domains, isHost, size }) => ({
      domains: isHost ? [] : domains,
      size,
      headroom: headroomIn(frame, domains),
    }))
    .sort((a, b) => a.headroom / a.size - b.headroom / b.size)[0];
}
