import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { scratchFolder } from './cli.js';

/** Skipped where a program is missing, unless DOMAINSET_TEST_VALIDATORS=1 demands it. */
export function testWith(program: string) {
  const isOnPath = process.env.PATH?.split(delimiter).some((folder) =>
    existsSync(join(folder, program)),
  );
  return isOnPath || process.env.DOMAINSET_TEST_VALIDATORS === '1' ? test : test.skip;
}

/** Writes files to a new folder, and runs a validator on them there. */
export function validate(program: string, args: string[], files: Record<string, string>) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const { error, status, stderr } = spawnSync(program, args, { cwd, encoding: 'utf8' });
  if (error) throw error;
  return { status, stderr };
}
