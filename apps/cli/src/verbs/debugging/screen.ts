import { emitKeypressEvents, type Key } from 'node:readline';

/** Switch to the alternate screen, with no cursor and no line wrap, and back. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const HOME = '\x1b[H';
const CLEAR_LINE = '\x1b[2K';
const CLEAR_BELOW = '\x1b[J';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** Takes over the terminal until a quit key, a signal, the end of input or process exit. */
export class Screen {
  isOpen = true;
  private pressed: string[] = [];
  private wake?: () => void;

  constructor() {
    const { stdin, stdout } = process;
    process.on('exit', this.close);
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
    emitKeypressEvents(stdin);
    stdin.setRawMode(true).on('keypress', this.onKey).on('end', this.close).on('error', this.close);
    stdout.on('resize', this.onResize).write(ENTER);
  }

  /** What does not fit above the footer is cut off. */
  draw(text: string, footer: string): void {
    if (!this.isOpen) return;
    const room = Math.max(2, (process.stdout.rows || 24) - 2);
    const lines = text.split('\n');
    const shown = lines.length > room ? [...lines.slice(0, room - 1), '…'] : lines;
    const page = [...shown, '', footer].map((line) => CLEAR_LINE + line).join('\n');
    process.stdout.write(HOME + page + CLEAR_BELOW);
  }

  /** The keys pressed since the last call. Waits for a key, a resize, `close` or the timeout. */
  async keys(timeoutMs?: number): Promise<string[]> {
    if (this.isOpen && this.pressed.length === 0) {
      const timer = timeoutMs && setTimeout(() => this.wake?.(), timeoutMs);
      await new Promise<void>((resolve) => (this.wake = resolve));
      clearTimeout(timer);
    }
    return this.pressed.splice(0);
  }

  readonly close = (): void => {
    if (!this.isOpen) return;
    this.isOpen = false;
    process.stdout.off('resize', this.onResize).write(LEAVE);
    process.stdin.off('keypress', this.onKey).setRawMode(false).pause();
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    process.off('exit', this.close);
    this.wake?.();
  };

  /** With the terminal restored and the listener gone, the signal has its usual effect. */
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.close();
    process.kill(process.pid, signal);
  };

  private readonly onResize = (): void => this.wake?.();

  private readonly onKey = (_: unknown, { name = '', ctrl = false }: Key): void => {
    if (ctrl ? name === 'c' || name === 'd' : name === 'q' || name === 'escape') this.close();
    this.pressed.push(name);
    this.wake?.();
  };
}
