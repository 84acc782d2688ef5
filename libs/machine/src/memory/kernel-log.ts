import { constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { oomReportsIn } from '@domainset/text';
import type { Machine } from '../confinement/machine.js';

/** A kill as the kernel logged it. */
export interface Kill {
  readonly report: string;
  readonly process?: string;
  readonly pid?: number;
  /** The victim's cgroup, relative to the mount. The kernel omits it when it rate-limits reports. */
  readonly cgroup?: string;
  /** The domains that the failed allocation could use. Empty if a cgroup's limit was reached. */
  readonly domains: readonly number[];
  /** Approximate, because the log's clock and /proc/uptime drift apart over weeks. */
  readonly agoMs?: number;
}

/** A read gives one record, and fails if the buffer is too short for it. */
const RECORD_BYTES = 8192;
/** A report has a line for each process. */
const MOST_LINES = 20_000;
/** Priorities from 8 up are of lines that programs wrote. */
const FROM_KERNEL = /^[0-7],/;
const BEGINS = / invoked oom-killer:|oom-kill:constraint=/;
const ENDS = /Killed process \d/;

/** Follows /dev/kmsg, which takes root or CAP_SYSLOG, from the moment that it is opened. */
export class KernelLog {
  private readonly buffer = Buffer.alloc(RECORD_BYTES);
  private readonly file?: number;
  private partial = '';
  /** The lines of a report that has begun. */
  private open: string[] = [];

  constructor(private readonly machine: Machine) {
    try {
      this.file = openSync(
        join(machine.root, 'dev/kmsg'),
        constants.O_RDONLY | constants.O_NONBLOCK,
      );
    } catch {
      return;
    }
    while (this.read() !== '');
  }

  /** The kills logged since the last call. */
  kills(): Kill[] {
    const whole: string[] = [];
    for (let text; whole.length < MOST_LINES && (text = this.read());) {
      const lines = (this.partial + text).split('\n');
      this.partial = lines.pop() ?? '';
      for (const line of lines.filter((each) => FROM_KERNEL.test(each))) {
        // Keep the lines between two kills, which may show that both belong to one group kill.
        if (this.open.length + whole.length > 0 || BEGINS.test(line) || ENDS.test(line))
          this.open.push(line);
        if (ENDS.test(line)) whole.push(...this.open.splice(0));
        if (this.open.length > MOST_LINES) this.open.splice(MOST_LINES / 2, MOST_LINES / 4);
      }
    }
    if (!this.open.some((line) => BEGINS.test(line))) this.open = [];
    if (whole.length === 0) return [];
    const uptime = Number.parseFloat(this.machine.read('proc/uptime') ?? '');
    return oomReportsIn(whole)
      .filter(({ pid }) => pid !== undefined)
      .map(({ text, process, pid, cgroup, constraint, nodes, sinceBoot = NaN }) => ({
        report: text,
        process,
        pid,
        cgroup: cgroup?.replace(/^\//, ''),
        domains: constraint === 'CONSTRAINT_MEMCG' ? [] : nodes,
        agoMs: (uptime - sinceBoot) * 1000 || undefined,
      }));
  }

  /** The next record, or an empty string if there is none. */
  private read(): string {
    if (this.file === undefined) return '';
    try {
      return this.buffer.toString('utf8', 0, readSync(this.file, this.buffer));
    } catch (error) {
      // The kernel has overwritten records that were not read, and goes on from the oldest left.
      return (error as NodeJS.ErrnoException).code === 'EPIPE' ? this.read() : '';
    }
  }
}
