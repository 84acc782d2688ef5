import { strictEqual } from 'node:assert';
import { execFile, spawn } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { FakeMachine, GiB } from '../../test/support/fake-machine.js';
import { inTurns, seconds } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { asLines, scratchFile } from '../support/stores.js';

const run = promisify(execFile);
const UNITS = Array.from({ length: 50 }, (_, index) => `job-${index}.service`);
const host = 'db1';

function machineWithServices(): FakeMachine {
  const machine = new FakeMachine(scratchFile('machine'), [
    { bytes: 32 * GiB },
    { bytes: 32 * GiB },
  ]);
  machine.write('usr/bin/systemctl', '#!/bin/sh').write('run/systemd/system/.keep', '');
  machine.write('proc/self/cgroup', '0::/system.slice/starting.service');
  chmodSync(join(machine.root, 'usr/bin/systemctl'), 0o755);
  for (const unit of UNITS) machine.write(`etc/systemd/system/${unit}`, '[Service]\nMemoryMax=1G');
  return machine;
}

/** The real hook, agent and store. A stand-in for systemctl leaves systemd's own time out. */
export async function* hooks(): AsyncGenerator<Finding> {
  const { root } = machineWithServices();
  const cli = [CLI, '--store', scratchFile('log.db')];
  await runNode([...cli, 'record', '--once', '--root', root]);
  const input = asLines([
    { type: 'AdmitTenant', host, tenant: 'acme' },
    { type: 'AssignWorkloads', host, tenant: 'acme', rules: [{ match: 'unit:job-*' }] },
    { type: 'ConfigureHost', host, mode: 'strict' },
  ]);
  await runNode([...cli, 'batch', '-'], { input });
  await runNode([...cli, 'hooks', 'install', '--root', root]);
  const agent = spawn(process.execPath, [...cli, 'agent', '--root', root], { stdio: 'ignore' });
  const hook = (action: string, unit: string): Promise<unknown> =>
    run(join(root, 'usr/local/libexec/domainset-systemd'), [action, unit]);
  try {
    while (!existsSync(join(root, 'run/domainset/agent.sock'))) await sleep(50);
    const { bare, one } = await inTurns(15, {
      bare: async () => (await runNode(['-e', ''])).seconds,
      one: () =>
        seconds(() => hook('admit', 'job-0.service')).finally(() =>
          hook('release', 'job-0.service'),
        ),
    });
    const baseline = `${duration(bare)} bare \`node\``;
    yield {
      work: 'A hook admits a service, with a stand-in systemd',
      figure: duration(one),
      baseline,
      ratio: one / bare,
      target: { atMost: 1.5 },
    };
    const all = await seconds(() => Promise.all(UNITS.map((unit) => hook('admit', unit))));
    const { stdout } = await run(process.execPath, [...cli, '--json', 'allocation', 'list']);
    strictEqual((JSON.parse(stdout) as unknown[]).length, UNITS.length);
    yield {
      work: `${UNITS.length} hooks at once, all admitted`,
      figure: `${duration(all)} for all, ${duration(all / UNITS.length)} each`,
      baseline,
      ratio: all / UNITS.length / bare,
    };
  } finally {
    agent.kill();
  }
}
