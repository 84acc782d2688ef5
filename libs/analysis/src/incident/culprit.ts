import { isLeftover, type Picture, present } from '@domainset/domain';
import { excessOf, type WorkloadHolding } from '../recording/holdings.js';
import type { ShortageMeter } from './shortage-meter.js';
import type { Culprit } from './story.js';

/** The least share of all growth, as the room ran out, for which a workload is blamed. */
const LEAST_TAKEN_SHARE = 0.25;
/** The least share of what ran out. Smaller excesses are normal: every host has some. */
const LEAST_EXCESS_SHARE = 0.02;
/** What nobody runs any more is blamed before any growth, once it holds this share. */
const LEAST_LEFTOVER_SHARE = 0.2;

/**
 * Growth within a grant is nobody's fault. The culprit is the workload that took most of the last
 * room beyond its grant or, if that growth was granted, the one that held most beyond its grant.
 */
export function culpritOf(
  pictures: readonly Picture[],
  holdings: readonly WorkloadHolding[],
  meter: ShortageMeter,
): Culprit | undefined {
  const last = present(pictures.at(-1), 'the last picture');
  const isLimit = meter.shortage.kind === 'limit';
  const named = ({ workload, tenant }: WorkloadHolding, because: Culprit['because']): Culprit => ({
    workload,
    tenant,
    because,
  });
  if (isLimit && holdings.length === 1 && holdings[0]) return named(holdings[0], 'took');
  const left = holdings.find(
    (each) =>
      isLeftover(each.workload) && excessOf(each) >= LEAST_LEFTOVER_SHARE * meter.size(last),
  );
  if (left) return named(left, 'held');

  const roomy = pictures.slice(0, -1).findLast((each) => !meter.isTight(each)) ?? pictures[0];
  const before = new Map(roomy?.workloads.map((each) => [each.workload, meter.heldBy(each)]));
  const took = ({ workload, held }: WorkloadHolding): number =>
    Math.max(0, held - (before.get(workload) ?? 0));
  // A grant does not entitle a workload to exceed a cgroup limit.
  const unentitled = (holding: WorkloadHolding): number =>
    isLimit ? holding.held : excessOf(holding);
  const tookUnentitled = (holding: WorkloadHolding): number =>
    Math.min(took(holding), unentitled(holding));
  const mostBy = (figure: typeof took): WorkloadHolding | undefined =>
    holdings.toSorted((a, b) => figure(b) - figure(a))[0];

  const [taker, holder] = [mostBy(tookUnentitled), mostBy(unentitled)];
  if (!taker || !holder) return undefined;
  // Room that the last picture still shows went to an unknown workload, maybe the real culprit.
  const unseen = meter.isTight(last) ? 0 : meter.room(last);
  const taken = holdings.reduce((sum, each) => sum + took(each), 0);
  if (tookUnentitled(taker) > Math.max(unseen, LEAST_TAKEN_SHARE * taken))
    return named(taker, 'took');
  const isLarge = unentitled(holder) >= LEAST_EXCESS_SHARE * meter.size(last);
  return unseen === 0 && isLarge ? named(holder, 'held') : undefined;
}
