import { constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { IncidentFacts } from '@domainset/domain';
import { oomReportsIn } from '@domainset/text';
import type { Machine } from '../confinement/machine.js';

/** A kill, or an allocation that failed, as it was logged. */
export interface Kill {
  readonly report: string;
  readonly killer?: IncidentFacts['killer'];
  /** Nothing was killed. `process` and `pid` are then those of the caller. */
  readonly isFailure?: boolean;
  /** The cgroup whose limit was reached. */
  readonly limited?: string;
  /** What the victim held, in bytes. */
  readonly held?: number;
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
const FAILED = / page allocation failure: /;
const BEGINS = / invoked oom-killer:|oom-kill:constraint=| page allocation failure: /;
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
    const waiting = this.open[0];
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
    // Nothing marks the end of a failure's report, so it is taken as whole by the next call.
    const isWholeFailure = FAILED.test(waiting ?? '') && waiting === this.open[0];
    if (isWholeFailure) whole.push(...this.open.splice(0));
    this.open = this.open.some((line) => BEGINS.test(line))
      ? this.open.slice(this.open.findIndex((line) => BEGINS.test(line)))
      : [];
    if (whole.length === 0) return [];
    return killsIn(whole, Number.parseFloat(this.machine.read('proc/uptime') ?? ''));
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

export function killsIn(lines: readonly string[], uptime = NaN): Kill[] {
  return oomReportsIn(lines).flatMap((report) => {
    const {
      text,
      killer,
      outcome,
      trigger,
      cgroup,
      limit,
      resident,
      nodes,
      sinceBoot = NaN,
    } = report;
    const isFailure = outcome === 'failure';
    if (killer === 'FreeBSD' || (report.pid === undefined && !killer && !isFailure)) return [];
    const { process, pid } = isFailure ? (trigger ?? {}) : report;
    return {
      report: text,
      killer,
      isFailure,
      process,
      pid,
      cgroup: cgroup?.replace(/^\//, ''),
      limited: limit && (limit.cgroup ?? ''),
      held: resident && resident.anon + resident.shmem,
      domains: limit ? [] : nodes,
      agoMs: (uptime - sinceBoot) * 1000 || undefined,
    };
  });
}
