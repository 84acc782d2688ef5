import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkloadRule } from '@domainset/domain';
import type { FakeMachine } from '../../test/support/fake-machine.js';
import { CLI, runNode } from './processes.js';
import { asLines, scratchFile } from './stores.js';

const [host, tenant] = ['db1', 'shop'];

export async function until(condition: () => boolean): Promise<void> {
  while (!condition()) await sleep(5);
}

/** Puts a stand-in machine in `strict` with one rule, and gives the arguments that start its agent. */
export async function setUpAgent(
  machine: FakeMachine,
  manager: string,
  rule: WorkloadRule,
): Promise<string[]> {
  const cli = [CLI, '--store', scratchFile('log.db')];
  const root = ['--root', machine.root];
  await runNode([...cli, 'record', '--once', ...root]);
  const input = asLines([
    { type: 'AdmitTenant', host, tenant },
    { type: 'AssignWorkloads', host, tenant, rules: [rule] },
    { type: 'ConfigureHost', host, mode: 'strict' },
  ]);
  await runNode([...cli, 'batch', '-'], { input });
  await runNode([...cli, 'hooks', 'install', manager, ...root]);
  return [...cli, 'agent', ...root];
}
