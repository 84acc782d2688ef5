import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const CLI = resolve(__dirname, '../../dist/cli/domainset.cjs');

export interface Ran {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  input?: string | Uint8Array;
  env?: Record<string, string | undefined>;
  cwd?: string;
}

const root = mkdtempSync(join(tmpdir(), 'domainset-test-'));
const running = new Set<ChildProcessWithoutNullStreams>();

afterAll(() => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(root, { recursive: true, force: true });
});

/** An empty folder that is removed when the test file ends. */
export function scratchFolder(): string {
  return mkdtempSync(join(root, 'scratch-'));
}

/** The bundled command as a user runs it, with a home and a store of its own. */
export class Cli {
  readonly folder = scratchFolder();
  readonly env: Record<string, string | undefined>;

  constructor(env: Record<string, string | undefined> = {}) {
    const { PATH } = process.env;
    const store = join(this.folder, 'log.db');
    const home = { HOME: this.folder, TMPDIR: this.folder };
    this.env = { PATH, ...home, TZ: 'UTC', DOMAINSET_STORE: store, ...env };
  }

  get store(): string {
    return this.env.DOMAINSET_STORE!;
  }

  /** A string is split at spaces; give a list for arguments that hold some. */
  start(args: string | string[], { env, cwd = this.folder }: RunOptions = {}) {
    const words = typeof args === 'string' ? args.split(' ') : args;
    const child = spawn(process.execPath, [CLI, ...words], { cwd, env: { ...this.env, ...env } });
    running.add(child);
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    // A command may exit without reading all that it was sent.
    child.stdin.on('error', () => undefined);
    const ended = new Promise<Ran>((done) =>
      child.on('close', (status) => {
        running.delete(child);
        done({ status, ...output });
      }),
    );
    return { child, output, ended };
  }

  run(args: string | string[], options: RunOptions = {}): Promise<Ran> {
    const { child, ended } = this.start(args, options);
    child.stdin.end(options.input);
    return ended;
  }

  /** Its output, provided that it succeeds. */
  async ok(args: string | string[], options?: RunOptions): Promise<string> {
    const { status, stdout, stderr } = await this.run(args, options);
    if (status !== 0) throw new Error(`domainset ${args} exited ${status}: ${stderr}${stdout}`);
    return stdout;
  }

  async json(args: string | string[], options?: RunOptions) {
    const words = typeof args === 'string' ? args.split(' ') : args;
    return JSON.parse(await this.ok(['--json', ...words], options));
  }

  /** Runs commands through `batch`, and gives their results. */
  async batch(commands: readonly object[]) {
    return parseLines((await this.run('batch -', { input: toLines(commands) })).stdout);
  }
}

export function toLines(values: readonly unknown[]): string {
  return values.map((value) => `${JSON.stringify(value)}\n`).join('');
}

export function parseLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** Polls until a condition gives a value, so that no test depends on how fast the machine is. */
export async function eventually<Value>(
  condition: () => Value | Promise<Value>,
  timeoutMs = 45_000,
): Promise<NonNullable<Value>> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline;) {
    const value = await condition();
    if (value) return value;
    await new Promise((done) => setTimeout(done, 20));
  }
  throw new Error(`Still waiting for ${condition}`);
}
