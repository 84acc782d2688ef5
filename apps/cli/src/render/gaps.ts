import { type Gap, plural } from '@domainset/domain';
import { formatTime } from './time.js';

const REASONS: Readonly<Record<Gap['cause'], string>> = {
  unrecorded: 'the recording begins there',
  silent: 'no agent reported',
  reboot: 'the machine was restarted',
  clock: 'its clock was stepped',
  lost: 'what the agent saw could not be kept',
};

const MOST_NAMED = 3;

export function describeGap({ from, to, cause }: Gap): string {
  const since = from && `${to ? 'from' : 'since'} ${formatTime(from)}`;
  const until = to && `${from ? 'to' : 'before'} ${formatTime(to)}`;
  return `Nothing is recorded ${[since, until].filter(Boolean).join(' ')}: ${REASONS[cause]}.`;
}

export function describeGaps(gaps: readonly Gap[]): string[] {
  const more = gaps.length - MOST_NAMED;
  const rest = more > 0 ? [`--json lists ${plural(more, 'more gap')}.`] : [];
  return [...gaps.slice(0, MOST_NAMED).map(describeGap), ...rest];
}
