import { RefusalError } from '@domainset/domain';
import type { Moment } from '@domainset/projections';

/** A range that runs backwards is a slip, and an empty answer would hide it. */
export function checkOrder(from: Moment | undefined, to: Moment | undefined): void {
  if (!from || !to) return;
  const backwards =
    'time' in from
      ? 'time' in to && from.time > to.time
      : 'revision' in to && from.revision > to.revision;
  if (backwards) throw new RefusalError('EINVAL', '"from" is later than "to". Swap them.');
}
