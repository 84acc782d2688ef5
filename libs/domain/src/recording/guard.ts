// What the guard saw and did, as it is kept with an incident and in the log.
import { formatBytes } from '../values/amount.js';
import { nameDomains } from '../values/id-list.js';
import { plural, shellWord } from '../values/text.js';

/**
 * `spill` sends a workload's new pages and its CPUs to another domain, `move` all of its pages, and
 * `return` takes a spill back. `slow` sets `memory.high`, `cap` sets `memory.max`, and `lift` ends both.
 */
export const LEVERS = ['spill', 'move', 'return', 'slow', 'cap', 'lift'] as const;

export type Lever = (typeof LEVERS)[number];

/** Sizes are in bytes. */
export interface GuardFinding {
  /** Those that run short. Empty for the whole host, or for the workload's own `limit`. */
  readonly domains: readonly number[];
  readonly headroom: number;
  /** How fast the headroom shrinks, in bytes a second. */
  readonly rate: number;
  /** The one that grows most, or that was acted on. */
  readonly workload: string;
  readonly held: number;
  readonly granted?: number;
  /** Absent for a forecast. */
  readonly lever?: Lever;
  /** The domain that it was sent to. */
  readonly to?: number;
  /** The limit that it nears, or that was set. */
  readonly limit?: number;
}

export function describeFinding(finding: GuardFinding): string {
  const { domains, headroom, rate, workload, held, granted, lever, limit = 0 } = finding;
  const place = domains.length > 0 ? nameDomains(domains) : 'the host';
  if (lever) return describeAction(finding, `${place} had ${formatBytes(headroom)} left`);
  const [pace, when] = [
    `grows by ${formatBytes(rate * 60)} a minute`,
    `in about ${roughly(headroom / rate)}`,
  ];
  if (finding.limit !== undefined)
    return `${workload} will reach its limit of ${formatBytes(limit)} ${when}. It ${pace}.`;
  const standing =
    granted !== undefined && held > granted
      ? `is ${formatBytes(held - granted)} over its grant`
      : `holds ${formatBytes(held)}`;
  return `${place.replace(/^./, (first) => first.toUpperCase())} will run out ${when}. ${workload} ${pace}, and ${standing}.`;
}

/** A command that undoes an action, if it has not ended by itself. */
export function undoOf(
  { lever, workload, domains, granted }: GuardFinding,
  host: string,
): string | undefined {
  if (lever === 'slow' || lever === 'cap') return `domainset host configure ${host} --guard rescue`;
  if (lever !== 'spill' && lever !== 'move') return undefined;
  return `domainset move ${shellWord(workload)} --to ${granted === undefined ? 'all' : domains.join()}`;
}

function describeAction(
  { lever, workload, held, to, limit = 0 }: GuardFinding,
  state: string,
): string {
  const there = to === undefined ? 'another domain' : `domain ${to}`;
  switch (lever) {
    case 'spill':
      return `The guard sent the new pages and the CPUs of ${workload} to ${there}, as ${state}.`;
    case 'move':
      return `The guard moved ${workload}, with ${formatBytes(held)}, to ${there}, as ${state}.`;
    case 'return':
      return `The guard took back its rescue of ${workload}, as ${state} and no other had room.`;
    case 'slow':
      return `The guard slowed ${workload} at ${formatBytes(held)}, as ${state}.`;
    case 'cap':
      return `The guard capped ${workload} at ${formatBytes(limit)}, so that the kernel kills it alone, as ${state}.`;
    default:
      return `The guard no longer slows ${workload}.`;
  }
}

function roughly(seconds: number): string {
  const [unit, size] =
    seconds >= 2 * 3600 ? ['hour', 3600] : seconds >= 120 ? ['minute', 60] : ['second', 1];
  return plural(Math.max(1, Math.round(seconds / size)), unit);
}
