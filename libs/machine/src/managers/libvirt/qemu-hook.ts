import fs from 'node:fs';
import { join } from 'node:path';
import { type Connector, PROGRAM_MODE } from '../../hooks/connector.js';
import type { HostFiles } from '../../hooks/host-files.js';
import { Systemd } from '../systemd/units.js';

/** A string in our hook's binary, which tells it from the real numad. */
const SIGNATURE = "This numad is Domainset's";

// These are copies and not links, since AppArmor lets libvirt run programs only from some folders.
const LIBVIRT_HOOK = 'etc/libvirt/hooks/qemu.d/domainset-libvirt';
const NUMAD = 'usr/bin/numad';
const REAL_NUMAD = `${NUMAD}.distrib`;

export const connector: Connector = {
  isPresent: (files) => (files.tool('libvirtd') ?? files.tool('virtqemud')) !== undefined,

  async connect(files, program) {
    if (!isOurNumad(files)) await divertNumad(files, '--add');
    files.write(NUMAD, program, PROGRAM_MODE);
    if (files.write(LIBVIRT_HOOK, program, PROGRAM_MODE)) await reloadLibvirt(files);
    return [];
  },

  async disconnect(files) {
    if (files.delete(LIBVIRT_HOOK)) await reloadLibvirt(files);
    if (!isOurNumad(files)) return [];
    files.delete(NUMAD);
    await divertNumad(files, '--remove');
    return [];
  },
};

function isOurNumad(files: HostFiles): boolean {
  return files.machine.read(NUMAD)?.includes(SIGNATURE) ?? false;
}

/** libvirt runs numad by a fixed path. Under a diversion, no package's upgrade overwrites ours. */
async function divertNumad(files: HostFiles, how: '--add' | '--remove'): Promise<void> {
  if (files.tool('dpkg-divert')) {
    return files.run('dpkg-divert', '--local', '--rename', how, `/${NUMAD}`);
  }
  const [from, to] = how === '--add' ? [NUMAD, REAL_NUMAD] : [REAL_NUMAD, NUMAD];
  if (!files.has(from)) return;
  files.write(to, fs.readFileSync(join(files.machine.root, from)), PROGRAM_MODE);
  files.delete(from);
}

/** libvirt looks for hooks only when it starts or reloads. Neither disturbs a guest. */
async function reloadLibvirt(files: HostFiles): Promise<void> {
  if (!new Systemd(files).isRunning) return;
  for (const daemon of ['libvirtd', 'virtqemud'].filter((name) => files.tool(name))) {
    await files.run('systemctl', 'try-reload-or-restart', `${daemon}.service`);
  }
}
