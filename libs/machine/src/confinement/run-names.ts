import { hash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { RefusalError } from '@domainset/domain';
import type { Machine } from './machine.js';

const RUN_NAME = /^run-([\da-f]{8})-([\da-f]{6})-([1-9]\d{0,6})-(\d+)$/;

/** Where fields stand in /proc/PID/stat, counted from the one after the program's name. */
const STAT = { state: 0, group: 2, foregroundGroup: 5, started: 19 } as const;

export function isRunName(name: string): boolean {
  return RUN_NAME.test(name);
}

/**
 * A run's thread, allocation and cgroup share a name that identifies its supervisor process:
 * `run-BOOT-SCOPE-PID-STARTED`. So there is no state file to lose, and any run in the ledger can be
 * checked for a live supervisor. The start time guards against a reused pid.
 */
export class RunNames {
  private readonly boot: string;
  /** A hash of the PID and time namespaces and the subtree. Pids are comparable only within it. */
  private readonly scope: string;

  constructor(machine: Machine, subtreePath: string) {
    const bootId = machine.read('proc/sys/kernel/random/boot_id');
    if (!bootId) throw new RefusalError('ENOENT', "The kernel's boot_id is missing. Mount /proc.");
    this.boot = hash('sha256', bootId).slice(0, 8);
    this.scope = hash('sha256', [namespace('pid'), namespace('time'), subtreePath].join()).slice(
      0,
      6,
    );
  }

  own(): string {
    return `run-${this.boot}-${this.scope}-${process.pid}-${statOf('self')?.[STAT.started]}`;
  }

  /** True only if it is certain that the process that chose this name has ended. */
  isAbandoned(name: string): boolean {
    const [, boot, scope, pid, started] = RUN_NAME.exec(name) ?? [];
    if (pid === undefined) return false;
    if (boot !== this.boot) return true;
    if (scope !== this.scope) return false;
    const stat = statOf(pid);
    // /proc may hide other users' processes.
    if (!stat) return !exists(Number(pid));
    return stat[STAT.started] !== started || stat[STAT.state] === 'Z';
  }
}

/** Whether a terminal's Ctrl-C reaches this process's children without its help. */
export function isInForeground(): boolean {
  const stat = statOf('self');
  return stat ? stat[STAT.group] === stat[STAT.foregroundGroup] : process.stdin.isTTY;
}

function statOf(pid: string): string[] | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return text.slice(text.lastIndexOf(')') + 2).split(' ');
  } catch {
    return undefined;
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function namespace(kind: string): string {
  try {
    return readlinkSync(`/proc/self/ns/${kind}`);
  } catch {
    return '';
  }
}
