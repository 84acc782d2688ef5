import { execFile } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isListening } from '@domainset/agent';
import { Cli, eventually, scratchFolder } from '../support/cli.js';
import { FakeMachine } from '../support/fake-machine.js';

export const host = 'db1';

const HOOKS = {
  systemd: 'usr/local/libexec/domainset-systemd',
  podman: 'usr/local/libexec/domainset-podman',
  libvirt: 'etc/libvirt/hooks/qemu.d/domainset-libvirt',
  proxmox: 'var/lib/vz/snippets/domainset-proxmox',
  numad: 'usr/bin/numad',
};

/**
 * The real command, hook, socket and ledger, on a folder that stands for a machine of two 8 GiB
 * domains. Its managers are stand-ins that write down how they were called.
 */
export async function setUp(mode = 'enforce') {
  const cli = new Cli();
  const machine = new FakeMachine(scratchFolder());
  const at = (path: string) => join(machine.root, path);
  for (const tool of ['systemctl', 'libvirtd', 'qm', 'podman']) {
    machine.write(`usr/bin/${tool}`, `#!/bin/sh\necho ${tool} "$@" >>${at('calls')}`);
    chmodSync(at(`usr/bin/${tool}`), 0o755);
  }
  machine.write('run/systemd/system/.keep', '').write('calls', '');
  machine.write('proc/self/cgroup', '0::/system.slice/starting.service');
  await cli.ok(`record --once --root ${machine.root}`);
  const rules = ['unit:job-*', 'vm:web*', 'container:*'].map((match) => ({ match }));
  await cli.batch([
    { type: 'AdmitTenant', host, tenant: 'acme' },
    { type: 'AssignWorkloads', host, tenant: 'acme', rules },
    { type: 'ConfigureHost', host, mode },
  ]);
  return {
    cli,
    machine,
    has: (path: string) => existsSync(at(path)),
    read: (path: string) => readFileSync(at(path), 'utf8'),
    hooks: (words: string) => cli.run(`hooks ${words} --root ${machine.root}`),
    /** Pages by domain, for each workload. */
    async grants() {
      const all = await cli.json(`allocation list --host ${host}`);
      return Object.fromEntries(all.map(({ workload, placement }) => [workload, placement]));
    },
    async startAgent(options = '') {
      const agent = cli.start(`agent --root ${machine.root} ${options}`.trim());
      await eventually(() => isListening(at('run/domainset/agent.sock')));
      return agent;
    },
    hook: (manager: keyof typeof HOOKS, words: string, input = '', invocation?: string) =>
      new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
        const options = { env: { JOURNAL_STREAM: '0:0', INVOCATION_ID: invocation } };
        execFile(at(HOOKS[manager]), words.split(' '), options, (error, stdout, stderr) =>
          resolve({ status: error?.code ?? 0, stdout, stderr }),
        )
          .stdin!.on('error', () => undefined)
          .end(input);
      }),
  };
}
