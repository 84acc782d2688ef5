import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { isInForeground } from '@domainset/machine';

const ENDING = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const;
const FROM_A_TERMINAL: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];

export function statusOfSignal(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Passes signals on to the program. One that comes before the program calls the run off. */
export class SignalRelay {
  private readonly callingOff = new AbortController();
  private child?: ChildProcess;

  readonly calledOff = this.callingOff.signal;

  /** It listens until the process ends, so that no signal cuts the freeing short. */
  constructor() {
    for (const name of [...ENDING, 'SIGWINCH'] as const) process.on(name, () => this.relay(name));
  }

  /** The signal that called the run off, if one did. */
  get early(): NodeJS.Signals | undefined {
    return this.calledOff.reason as NodeJS.Signals | undefined;
  }

  passTo(child: ChildProcess): void {
    this.child = child;
    if (this.early) child.kill(this.early);
  }

  private relay(signal: NodeJS.Signals): void {
    if (!this.child) {
      if (signal !== 'SIGWINCH') this.callingOff.abort(signal);
      return;
    }
    // A terminal signals its whole foreground group, and many programs take a second Ctrl-C badly.
    if (!(FROM_A_TERMINAL.includes(signal) && isInForeground())) this.child.kill(signal);
  }
}
