import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { scratchFile } from '../support/stores.js';

const FOLDER = 'bench/baselines/emmett';

export function emmettRate(): number {
  if (!existsSync(`${FOLDER}/node_modules`)) {
    console.error('Installing Emmett, which may compile for some minutes.');
    const install = ['install', '--legacy-peer-deps', '--no-package-lock', '--no-audit'];
    execFileSync('npm', install, { cwd: FOLDER, stdio: ['ignore', 2, 2] });
  }
  return Number(execFileSync(process.execPath, [`${FOLDER}/rate.js`, scratchFile('emmett.db')]));
}
