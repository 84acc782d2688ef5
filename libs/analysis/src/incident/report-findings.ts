import { CASCADE, formatBytes, RefusalError, type Victim } from '@domainset/domain';
import type { OomReport } from '@domainset/text';
import { listed } from '../explain/phrases.js';
import { usableDomains } from './allocator.js';
import { diagnose, isReached } from './cause.js';
import { limitCommand } from './commands.js';
import { type Clues, type DescribedPart, describeParts } from './describe-parts.js';
import { partsOfReport } from './report-parts.js';
import type { Cause, IncidentStory, Remedy } from './story.js';

type Named = Pick<OomReport, 'line' | 'time' | 'process' | 'pid'>;

/** A parsed report of a kill. Of its `tasks`, only the largest are kept. */
export interface OomExplanation extends OomReport {
  readonly cause: Cause;
  /** What held the memory that it could use, largest first. Empty if the report does not show that. */
  readonly parts: readonly DescribedPart[];
  /** What the report alone shows, in sentences. */
  readonly findings: readonly string[];
  readonly remedies: readonly Remedy[];
  /** The later kills of its cascade. */
  readonly followedBy: readonly Named[];
  /** The other kills in the same text, those of its cascade included. */
  readonly others: readonly Named[];
  /** Present if the host was recorded at the time. */
  readonly story?: IncidentStory;
}

const MOST_TASKS = 5;
const MIB = 2 ** 20;

/** Explains the first kill of a text's last cascade or, given a pid, the last kill of that process. */
export function explainReport(all: readonly OomReport[], pid?: number): OomExplanation {
  const cascades = cascadesOf(all);
  const isPicked = (each: OomReport): boolean =>
    pid === undefined ? each.outcome !== 'failure' : each.pid === pid;
  const cascade =
    cascades.findLast((each) => each.some(isPicked)) ??
    (pid === undefined ? cascades.at(-1) : undefined);
  const [first] = cascade ?? [];
  if (!cascade || !first) {
    const known = listed(all.map(nameProcess));
    throw new RefusalError('ENOENT', `No kill of pid ${pid} is in that text, which has ${known}.`);
  }
  const report = pid === undefined ? first : (cascade.findLast(isPicked) ?? first);
  // The kernel prints its figures only for the first kills of a burst.
  const evidence = isBare(report) ? first : report;
  const { cause, findings: reasons, missing, remedy } = diagnose(evidence);
  const later = cascade.slice(cascade.indexOf(report) + 1);
  const tasks = report.tasks.toSorted((a, b) => b.bytes - a.bytes).slice(0, MOST_TASKS);
  const largest = tasks.map((task) => `${nameProcess(task)} with ${formatBytes(task.bytes)}`);
  const findings = [
    outcomeOf(report),
    report !== first && `That followed the kill of ${nameProcess(first)}.`,
    ...reasons,
    laterKillsOf(report, later),
    askerOf(report),
    swapOf(evidence),
    tasks.length > 1 && `The largest processes, on all domains together, were ${listed(largest)}.`,
  ].filter((each) => typeof each === 'string');
  const named = ({ line, time, process, pid }: OomReport): Named => ({ line, time, process, pid });
  return {
    ...report,
    cause,
    tasks,
    findings,
    parts: describeParts(partsOfReport(evidence), cluesIn(evidence)),
    remedies: [remedy ?? higherLimit(evidence)].filter((each) => each !== undefined),
    warnings: [...report.warnings, ...(missing === undefined ? [] : [missing])],
    followedBy: later.map(named),
    others: all.filter((other) => other !== report).map(named),
  };
}

export function cluesIn(report: OomReport): Clues {
  const pools = usableDomains(report).flatMap(({ hugePages }) => hugePages);
  return {
    largestSlab: report.memory?.largestSlab,
    processes: report.tasks.map(({ process }) => process),
    idleHugeBytes: pools.reduce((sum, { size, count, used }) => sum + size * (count - used), 0),
    isCgroup: report.limit !== undefined,
  };
}

export function nameProcess({ process, pid }: Pick<Victim, 'process' | 'pid'>): string {
  return `${process ?? 'a process'}${pid === undefined ? '' : ` (pid ${pid})`}`;
}

export function nameKiller(killer: OomReport['killer']): string {
  return killer === undefined
    ? 'The kernel'
    : killer === 'FreeBSD'
      ? "FreeBSD's kernel"
      : `${killer}, and not the kernel,`;
}

export function askerOf({ trigger, pid, process, outcome }: OomReport): string | undefined {
  if (!trigger || trigger.order === -1 || outcome === 'failure') return undefined;
  const isVictim = trigger.pid === undefined ? trigger.process === process : trigger.pid === pid;
  if (isVictim) return "The allocation that failed was the victim's own.";
  const { cpuset = '/' } = trigger;
  const place = cpuset === '/' ? '' : `, in the cpuset ${cpuset}`;
  return `The allocation that failed was that of ${nameProcess(trigger)}${place}.`;
}

export function swapOf({ memory, limit, tasks, pid, killer }: OomReport): string | undefined {
  const { bytes, used = 0 } = memory?.swap ?? {};
  if (bytes === undefined || limit) return undefined;
  if (bytes === 0) return killer ? undefined : 'There was no swap.';
  const own = tasks.find((task) => task.pid === pid)?.swap;
  const state = isReached(memory?.swap)
    ? `All ${formatBytes(bytes)} of swap was full`
    : `${formatBytes(used)} of ${formatBytes(bytes)} of swap was in use`;
  return `${state}${own === undefined ? '' : `, and ${formatBytes(own)} of that was the victim's`}.`;
}

/** Kills in a row on one host, for want of the same memory. */
function cascadesOf(all: readonly OomReport[]): OomReport[][] {
  const cascades: OomReport[][] = [];
  const open = new Map<string | undefined, OomReport[]>();
  for (const report of all) {
    const cascade = open.get(report.host);
    if (cascade && continues(cascade, report)) cascade.push(report);
    else open.set(report.host, cascades[cascades.push([report]) - 1] ?? []);
  }
  return cascades;
}

function continues(cascade: readonly OomReport[], report: OomReport): boolean {
  const [first = report, last = report] = [cascade[0], cascade.at(-1)];
  const since = (earlier: OomReport): number =>
    Math.abs(
      report.time && earlier.time
        ? (Date.parse(report.time) - Date.parse(earlier.time)) / 1000
        : (report.sinceBoot ?? NaN) - (earlier.sinceBoot ?? NaN),
    );
  const scope = ({ killer, outcome, constraint, nodes, limit }: OomReport): string =>
    JSON.stringify([killer, outcome === 'failure', constraint, limit ? limit.cgroup : nodes]);
  const isAlike = isBare(report)
    ? !first.killer && !first.outcome && !first.limit === !report.limit
    : scope(first) === scope(report);
  if (Number.isNaN(since(last))) return isAlike && isBare(report) && !isBare(first);
  return isAlike && since(last) <= CASCADE.gapSeconds && since(first) <= CASCADE.longestSeconds;
}

/** It is the kernel's last line alone. */
function isBare({ killer, trigger, cgroup, domains }: OomReport): boolean {
  return !killer && !trigger && cgroup === undefined && domains.length === 0;
}

function outcomeOf(report: OomReport): string | undefined {
  const { outcome, killer, trigger, pid, cgroup, resident, alsoKilled } = report;
  if (outcome === 'failure')
    return `Nothing was killed. One allocation by ${nameProcess(trigger ?? {})} failed.`;
  if (outcome === 'panic')
    return 'Nothing was killed: the kernel panicked instead, as it does if panic_on_oom is set or no process may be killed.';
  if (killer === 'systemd-oomd') return `${nameKiller(killer)} killed ${cgroup}.`;
  if (pid === undefined) return undefined;
  return [
    `${nameKiller(killer)} killed ${nameProcess(report)}${cgroup === undefined ? '' : ` in ${cgroup}`}.`,
    resident && `It held ${formatBytes(resident.anon + resident.shmem)}.`,
    alsoKilled.length > 0 && `With it went ${listed(alsoKilled.map(nameProcess))}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function laterKillsOf(report: OomReport, later: readonly OomReport[]): string | undefined {
  if (later.length === 0) return undefined;
  if (report.outcome === 'failure') return `${later.length} more failed soon after.`;
  const name = (each: OomReport): string => {
    const { resident, cgroup = '', pid } = each;
    return pid === undefined
      ? cgroup
      : nameProcess(each) +
          (resident ? `, with ${formatBytes(resident.anon + resident.shmem)}` : '');
  };
  const sharers = [report, ...later].filter(
    ({ resident }) => resident && resident.shmem > resident.anon,
  );
  const shared =
    sharers.length > 1
      ? ' What they held was mostly shared memory, which may be the same pages.'
      : '';
  return `The same shortage then cost ${listed(later.filter(({ outcome }) => !outcome).map(name)) || 'the whole machine, in a panic'}.${shared}`;
}

/** The report shows neither how much more it wanted, nor what the host had to spare. */
function higherLimit({ limit }: OomReport): Remedy | undefined {
  const { cgroup = '', bytes } = limit ?? {};
  if (bytes === undefined) return undefined;
  const reached =
    !isReached(limit) && isReached(limit?.withSwap) ? (limit?.withSwap?.bytes ?? bytes) : bytes;
  const size = Math.ceil((1.5 * reached) / MIB) * MIB;
  return {
    text: `If it needs what it held, raise the limit to ${formatBytes(size)}. First see in "domainset top" that its domains can spare ${formatBytes(size - bytes)} more.`,
    command: limitCommand({ cgroup }, size),
  };
}
