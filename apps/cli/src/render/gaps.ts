import { describeGap } from '@domainset/client';
import { type Gap, plural } from '@domainset/domain';
import { formatTime } from './time.js';

const MOST_NAMED = 3;

export function describeGaps(gaps: readonly Gap[]): string[] {
  const more = gaps.length - MOST_NAMED;
  const rest = more > 0 ? [`--json lists ${plural(more, 'more gap')}.`] : [];
  return [...gaps.slice(0, MOST_NAMED).map((gap) => describeGap(gap, formatTime)), ...rest];
}
