import {
  formatBytes,
  nameDomains,
  pooledBytes,
  RefusalError,
  type Victim,
} from '@domainset/domain';
import type { OomDomain, OomReport } from '@domainset/text';
import { listed } from '../explain/phrases.js';
import type { IncidentStory } from './story.js';

/** A parsed OOM report from the kernel. Of its `tasks`, only the largest are kept. */
export interface OomExplanation extends OomReport {
  /** What the report alone shows, in sentences. */
  readonly findings: readonly string[];
  /** The other kills in the same text. */
  readonly others: readonly Pick<OomReport, 'line' | 'time' | 'process' | 'pid'>[];
  /** Present if the host was recorded at the time. */
  readonly story?: IncidentStory;
}

const MOST_TASKS = 5;
const MOST_DOMAINS = 4;

/** Explains the last kill in a text or, given a pid, the last kill of that process. */
export function explainReport(all: readonly OomReport[], pid?: number): OomExplanation {
  const report = all.findLast((each) => pid === undefined || each.pid === pid);
  if (!report) {
    const known = listed(all.map(nameProcess));
    throw new RefusalError('ENOENT', `No kill of pid ${pid} is in that text, which has ${known}.`);
  }
  const tasks = report.tasks.toSorted((a, b) => b.bytes - a.bytes).slice(0, MOST_TASKS);
  const largest = tasks.map((task) => `${nameProcess(task)} with ${formatBytes(task.bytes)}`);
  const domains = report.constraint === 'CONSTRAINT_MEMCG' ? [] : report.domains;
  const findings = [
    killOf(report),
    report.trigger?.order !== -1 && constraintOf(report),
    askerOf(report),
    ...domains.slice(0, MOST_DOMAINS).map(stateOf),
    tasks.length > 1 && `The largest processes, on all domains together, were ${listed(largest)}.`,
  ].filter((each) => typeof each === 'string');
  const others = all
    .filter((other) => other !== report)
    .map(({ line, time, process, pid }) => ({ line, time, process, pid }));
  return { ...report, tasks, findings, others };
}

export function nameProcess({ process, pid }: Pick<Victim, 'process' | 'pid'>): string {
  return `${process ?? 'a process'}${pid === undefined ? '' : ` (pid ${pid})`}`;
}

export function askerOf({ trigger, pid, process }: OomReport): string | undefined {
  if (!trigger) return undefined;
  if (trigger.order === -1)
    return 'Somebody asked for the kill by SysRq: no allocation had failed.';
  const isVictim = trigger.pid === undefined ? trigger.process === process : trigger.pid === pid;
  if (isVictim) return "The allocation that failed was the victim's own.";
  const { cpuset = '/' } = trigger;
  const place = cpuset === '/' ? '' : `, in the cpuset ${cpuset}`;
  return `The allocation that failed was that of ${nameProcess(trigger)}${place}.`;
}

function killOf(report: OomReport): string | undefined {
  const { pid, cgroup, resident, alsoKilled } = report;
  if (pid === undefined) return undefined;
  return [
    `The kernel killed ${nameProcess(report)}${cgroup === undefined ? '' : ` in ${cgroup}`}.`,
    resident && `It held ${formatBytes(resident.anon + resident.shmem)}.`,
    alsoKilled.length > 0 && `With it went ${listed(alsoKilled.map(nameProcess))}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function constraintOf({ constraint, nodes, limit = {} }: OomReport): string | undefined {
  if (constraint === undefined) return undefined;
  if (constraint === 'CONSTRAINT_NONE') return 'The whole host ran out.';
  if (constraint === 'CONSTRAINT_MEMCG') {
    const size = limit.bytes === undefined ? '' : ` of ${formatBytes(limit.bytes)}`;
    return `${limit.cgroup ?? 'A cgroup'} reached its limit${size}. The host may have had room.`;
  }
  const bound = constraint === 'CONSTRAINT_CPUSET' ? 'A cpuset' : 'A memory policy';
  const place = nodes.length > 0 ? nameDomains(nodes) : 'some domains';
  return `${bound} kept an allocation to ${place}, which ran out. The other domains may have had room.`;
}

function stateOf(domain: OomDomain): string {
  const { id, bytes, free, minFree, anon, cache, hugePages } = domain;
  const idle = hugePages.reduce((sum, { size, count, used }) => sum + size * (count - used), 0);
  const pooled = pooledBytes(domain);
  const parts = [
    `${formatBytes(anon)} was anonymous or shared`,
    `${formatBytes(cache)} cache`,
    pooled > 0 && `${formatBytes(pooled)} huge pages (${formatBytes(idle)} of them unused)`,
  ].filter((part) => part !== false);
  return (
    `Domain ${id} had ${formatBytes(free)} free, against ${formatBytes(minFree)} that the kernel ` +
    `keeps for itself. Of its ${formatBytes(bytes)}, ${listed(parts)}.`
  );
}
