// Works out why a request for memory failed, from a report alone.
import { formatBytes } from '@domainset/domain';
import type { OomReport, OomUse } from '@domainset/text';
import { type Diagnosis, diagnoseAllocation } from './allocator.js';

/** A limit counts as reached within this share of it, since the figures are printed a moment later. */
const NEAR = 0.99;

export function diagnose(report: OomReport): Diagnosis {
  if (report.killer === 'systemd-oomd') return ofOomd(report);
  if (report.killer === 'earlyoom') return ofEarlyoom(report);
  if (report.killer === 'FreeBSD') return ofFreeBsd(report);
  if (report.trigger?.order === -1) {
    return {
      cause: 'requested',
      findings: ['Somebody asked for the kill by SysRq: no allocation had failed.'],
    };
  }
  return report.constraint === 'CONSTRAINT_MEMCG' ? ofLimit(report) : diagnoseAllocation(report);
}

export function isReached({ bytes = Infinity, used = 0 }: OomUse = {}): boolean {
  return bytes > 0 && used >= NEAR * bytes;
}

function ofLimit({ limit = {} }: OomReport): Diagnosis {
  const { cgroup = 'A cgroup', bytes, used = 0, withSwap, kernel, swap } = limit;
  const of = (use: OomUse = {}): string =>
    use.bytes === undefined ? '' : ` of ${formatBytes(use.bytes)}`;
  const own = bytes === undefined ? '' : `, under its own limit${of(limit)}`;
  const reached = (): string => {
    if (isReached(limit)) return `its limit${of(limit)}.`;
    if (isReached(withSwap)) {
      const inSwap = formatBytes((withSwap?.used ?? 0) - used);
      return `its limit${of(withSwap)} on memory plus swap: ${inSwap} was in swap, and ${formatBytes(used)} in memory${own}.`;
    }
    return isReached(kernel)
      ? `its limit${of(kernel)} on the kernel's memory.`
      : `its limit${of(limit)}.`;
  };
  const findings = [
    `${cgroup} reached ${reached()} A cgroup's report does not show the rest of the host.`,
    isReached(swap) && `It had also reached its limit${of(swap)} on swap.`,
  ];
  return { cause: 'limit', findings: findings.filter((each) => each !== false) };
}

function ofOomd({ pressure, memory, processes }: OomReport): Diagnosis {
  const count =
    processes === undefined
      ? []
      : [`It killed ${processes} ${processes === 1 ? 'process' : 'processes'}.`];
  if (pressure) {
    const { cgroup, percent, limit, lasting } = pressure;
    const fact = `Tasks in ${cgroup} had waited for memory ${percent} of the time, over the limit of ${limit}, for more than ${lasting}.`;
    const choice =
      'systemd-oomd picks the cgroup that reclaims most. A MemoryHigh that is too low causes such waits while the host has room.';
    return { cause: 'pressure', findings: [fact, ...count, choice] };
  }
  if (memory?.bytes === undefined) {
    return {
      cause: 'unknown',
      findings: count,
      missing:
        "The line that says why is systemd-oomd's own. Give the output of `journalctl -u systemd-oomd`.",
    };
  }
  const fact = `The host had ${formatBytes(memory.free ?? 0)} of ${formatBytes(memory.bytes)} left, and its swap was nearly full too.`;
  return {
    cause: 'host',
    findings: [fact, ...count, 'systemd-oomd picks the cgroup that has most in swap.'],
  };
}

function ofEarlyoom({ memory }: OomReport): Diagnosis {
  const { free, bytes = 0 } = memory ?? {};
  const figures =
    free === undefined ? '' : `: ${formatBytes(free)} of ${formatBytes(bytes)} was available`;
  return {
    cause: 'host',
    findings: [
      `The host's available memory had fallen under earlyoom's threshold${figures}. earlyoom picks the largest process, and not the one that grew.`,
    ],
  };
}

function ofFreeBsd({ reason = '' }: OomReport): Diagnosis {
  const meaning = reason.includes('swap')
    ? 'Older releases say that of every such kill, even with swap free.'
    : 'That does not say that swap was full.';
  return {
    cause: 'host',
    findings: [
      `The host was short of memory. FreeBSD's reason: ${reason}. ${meaning} It picks the largest process.`,
    ],
    missing:
      'FreeBSD logs nothing of what held the memory. "top -o res" and "vmstat -z" show it now, and the ARC is in "top" too.',
  };
}
