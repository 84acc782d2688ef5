import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { RefusalError } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { runProgram } from './host-files.js';

/**
 * The hook of deploy/hook.c. The Debian package has it built. Otherwise it is compiled here, as it
 * is for another root, since a hook can take no setting from its environment.
 */
export async function hookProgram(machine: Machine, deploy: string): Promise<Buffer> {
  const root = resolve(machine.root).replace(/\/$/, '');
  const built = join(deploy, 'hook');
  if (root === '' && fs.existsSync(built)) return fs.readFileSync(built);
  const folder = fs.mkdtempSync(join(tmpdir(), 'domainset-hook-'));
  try {
    const output = join(folder, 'hook');
    const options = ['-Os', '-static', '-s', `-DROOT=${JSON.stringify(root)}`, '-o', output];
    await runProgram('cc', [...options, join(deploy, 'hook.c')]).catch((error: unknown) => {
      const remedy = 'Install the Debian package, or a C compiler with a static C library.';
      throw new RefusalError(
        'ENOENT',
        `Cannot build the hook. ${remedy} ${(error as Error).message}`,
      );
    });
    return fs.readFileSync(output);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
