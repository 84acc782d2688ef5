import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { isRefusal, KILLERS } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { stat } from '../workloads/files.js';
import { type Kill, killsIn } from './kernel-log.js';

const UNITS = KILLERS.map((name) => `${name}.service`);
const MOST_LINES = 1_000;
/** earlyoom says how much was available just before each kill, and perhaps before our last look. */
const AVAILABLE = /"mem avail:/;

/** Follows what systemd-oomd and earlyoom write to the journal. It takes a process only while one runs. */
export class DaemonLog {
  private follower?: ChildProcess;
  private lines: string[] = [];
  private lookedAt = Date.now();

  constructor(private readonly machine: Machine) {}

  /** The kills logged since the last call. */
  kills(): Kill[] {
    const isWanted = UNITS.some((unit) => stat(this.machine, `sys/fs/cgroup/system.slice/${unit}`));
    if (isWanted) this.follower ??= this.follow();
    else this.follower?.kill();
    this.lookedAt = Date.now();
    const { lines } = this;
    this.lines = lines.filter((line) => AVAILABLE.test(line)).slice(-1);
    return lines.length > this.lines.length ? killsIn(lines) : [];
  }

  private follow(): ChildProcess | undefined {
    const tool = this.machine.findTool('journalctl', '');
    if (isRefusal(tool)) return undefined;
    // journald vouches for a line's unit, so no other program can pass for these.
    const filter = [
      `--since=@${(this.lookedAt / 1000).toFixed(3)}`,
      ...UNITS.map((unit) => `_SYSTEMD_UNIT=${unit}`),
    ];
    const format = [
      '--output=json',
      '--output-fields=MESSAGE,SYSLOG_IDENTIFIER,_TRANSPORT,_HOSTNAME',
    ];
    const child = spawn(tool, ['--follow', '--lines=all', ...format, ...filter], {
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    createInterface(child.stdout).on(
      'line',
      (line) => this.lines.length < MOST_LINES && this.lines.push(line),
    );
    // It ends by itself when its pipe closes, and must not keep us from ending.
    child.unref();
    (child.stdout as unknown as NodeJS.RefCounted).unref();
    return child.on('error', () => undefined).on('close', () => (this.follower = undefined));
  }
}
