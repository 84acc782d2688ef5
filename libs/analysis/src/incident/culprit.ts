import { type Picture, present } from '@domainset/domain';
import { excessOf, type WorkloadHolding } from '../recording/holdings.js';
import type { Scarcity } from './scarcity.js';
import type { Culprit } from './story.js';

/** Of what was taken as the room ran out. */
const LEAST_TAKEN_SHARE = 0.25;
/** Of the size of what ran out. Every host has small things that nobody granted. */
const LEAST_EXCESS_SHARE = 0.02;

/**
 * Growth within a grant is nobody's fault. So the culprit is who took most of the last room beyond
 * a grant or, if those who took it were entitled to, who held most beyond one.
 */
export function culpritOf(
  pictures: readonly Picture[],
  holdings: readonly WorkloadHolding[],
  scarcity: Scarcity,
): Culprit | undefined {
  const last = present(pictures.at(-1), 'the last picture');
  const isLimit = scarcity.shortage.kind === 'limit';
  const named = ({ workload, tenant }: WorkloadHolding, because: Culprit['because']): Culprit => ({
    workload,
    tenant,
    because,
  });
  if (isLimit && holdings.length === 1 && holdings[0]) return named(holdings[0], 'took');

  const roomy = pictures.slice(0, -1).findLast((each) => !scarcity.isTight(each)) ?? pictures[0];
  const before = new Map(roomy?.workloads.map((each) => [each.workload, scarcity.heldBy(each)]));
  const took = ({ workload, held }: WorkloadHolding): number =>
    Math.max(0, held - (before.get(workload) ?? 0));
  // A grant is no leave to pass a limit.
  const unentitled = (holding: WorkloadHolding): number =>
    isLimit ? holding.held : excessOf(holding);
  const tookUnentitled = (holding: WorkloadHolding): number =>
    Math.min(took(holding), unentitled(holding));
  const mostBy = (figure: typeof took): WorkloadHolding | undefined =>
    holdings.toSorted((a, b) => figure(b) - figure(a))[0];

  const [taker, squatter] = [mostBy(tookUnentitled), mostBy(unentitled)];
  if (!taker || !squatter) return undefined;
  // If the room was never seen to go, somebody unseen may have taken more than anybody seen.
  const unseen = scarcity.isTight(last) ? 0 : scarcity.room(last);
  const taken = holdings.reduce((sum, each) => sum + took(each), 0);
  if (tookUnentitled(taker) > Math.max(unseen, LEAST_TAKEN_SHARE * taken))
    return named(taker, 'took');
  const isLarge = unentitled(squatter) >= LEAST_EXCESS_SHARE * scarcity.size(last);
  return unseen === 0 && isLarge ? named(squatter, 'held') : undefined;
}
