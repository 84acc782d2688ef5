import { execFile } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, rmSync } from 'node:fs';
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
    folder = mkdtempSync(join(tmpdir(), 'domainset-gate-'));
    const gate = join(folder, 'gate');
    await promisify(execFile)(mkfifo, [gate]);
    started = await launch([flock, '--no-fork', gate, ...command], environment);
    const { child } = started;
    admit(Number(child.pid));
    while (child.exitCode === null && child.signalCode === null && !open(gate))
      await sleep(POLL_MS);
    return started;
  } catch (error) {
    // It must be dead before the FIFO goes, since flock would make a plain file and carry on.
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

/** False while nobody waits at the gate. */
function open(gate: string): boolean {
  try {
    closeSync(openSync(gate, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENXIO') return false;
    throw error;
  }
}
