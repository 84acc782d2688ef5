import { execFile } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { RefusalError } from '@domainset/domain';
import { launch, type Started } from './confiner.js';

export interface GateTools {
  readonly flock: string;
  readonly mkfifo: string;
}

const POLL_MS = 2;
const FOLDER_PREFIX = 'domainset-gate-';

/**
 * Starts a command, but holds it back until `admit` has dealt with its pid. Node can run nothing
 * between fork and exec, and a shell must not see the arguments. `flock --no-fork` opens a file and
 * then becomes the command, and opening a FIFO blocks until there is a writer. Should this process
 * die first, no writer ever comes, so the command never runs unconfined.
 */
export async function launchGated(
  { flock, mkfifo }: GateTools,
  command: readonly string[],
  environment: NodeJS.ProcessEnv,
  admit: (pid: number) => void,
): Promise<Started> {
  let folder: string | undefined;
  let started: Started | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), FOLDER_PREFIX));
    const gate = join(folder, 'gate');
    await promisify(execFile)(mkfifo, [gate]);
    started = await launch([flock, '--no-fork', gate, ...command], environment);
    const { child } = started;
    admit(Number(child.pid));
    while (child.exitCode === null && child.signalCode === null && !open(gate))
      await sleep(POLL_MS);
    return started;
  } catch (error) {
    // Kill the child before removing the FIFO, or flock would create a plain file and run on.
    started?.child.kill('SIGKILL');
    await started?.exit;
    if (error instanceof RefusalError) throw error;
    const cause = (error as Error).message.trim();
    throw new RefusalError(
      'EIO',
      `Cannot make a FIFO (${cause}). Set TMPDIR to a writable folder.`,
    );
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

/** Whether a process is still the `flock` that stands in for a command. */
export function isAtGate(pid: number): boolean {
  try {
    const [, option, file = ''] = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    return option === '--no-fork' && file.includes(`/${FOLDER_PREFIX}`);
  } catch {
    return false;
  }
}

/** Releases the command. Returns false if `flock` has not opened the FIFO yet. */
function open(gate: string): boolean {
  try {
    closeSync(openSync(gate, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENXIO') return false;
    throw error;
  }
}
