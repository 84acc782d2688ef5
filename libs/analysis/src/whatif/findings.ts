import { formatBytes, plural } from '@domainset/domain';
import { listed, share, span } from '../explain/phrases.js';
import type { Both, Comparison, Outcomes } from './comparison.js';

const MOST_TENANTS_LISTED = 5;

const MEASURES: Readonly<Record<string, (outcomes: Outcomes) => string>> = {
  denials: ({ denied }) => String(denied),
  waits: ({ waits }) => String(waits),
  'time waited': ({ waitedSeconds }) => span(waitedSeconds),
  spill: ({ spilledBytes }) => formatBytes(spilledBytes),
  locality: ({ localShare }) => (localShare === undefined ? 'unknown' : share(localShare, 1)),
  peak: ({ peakBytes }) => formatBytes(peakBytes),
};

export function findingsOf(comparison: Omit<Comparison, 'findings'>): string[] {
  const { identical, commands, tenants, differenceCount } = comparison;
  const { replayed, skipped, overridden, newlyAdmitted } = commands;
  const decided = `${plural(replayed, 'command')} decided again`;
  if (identical) return [`With ${decided}, every event is the same as recorded.`];

  const shifts = tenants.flatMap((row) => {
    const moved = shiftsIn(row);
    return moved.length > 0 ? `For ${row.tenant}, the change takes ${listed(moved)}.` : [];
  });
  const unlisted = shifts.length - MOST_TENANTS_LISTED;
  return [
    `With ${decided}, there ${differenceCount === 1 ? 'is' : 'are'} ${plural(differenceCount, 'difference')}.`,
    ...shifts.slice(0, MOST_TENANTS_LISTED),
    unlisted > 0 && `It also affects ${plural(unlisted, 'more tenant')}.`,
    shifts.length === 0 && "No tenant's denials, waits, spill, locality or peak change.",
    overridden > 0 &&
      `The change overrode ${plural(overridden, 'command')} that would have undone it.`,
    skipped > 0 && `${plural(skipped, 'command')} no longer applied, and had no effect.`,
    newlyAdmitted > 0 &&
      `History denied ${plural(newlyAdmitted, 'request')} that the change lets in. ` +
        'No Free was recorded for those, so they may stay to the end.',
  ].filter((finding) => typeof finding === 'string');
}

function shiftsIn({ recorded, simulated }: Both<Outcomes>): string[] {
  return Object.entries(MEASURES).flatMap(([name, read]) =>
    read(recorded) === read(simulated)
      ? []
      : `${name} from ${read(recorded)} to ${read(simulated)}`,
  );
}
