import fs from 'node:fs';
import { join } from 'node:path';
import { type Connector, PROGRAM_MODE } from './connector.js';
import { podman } from './podman.js';
import { proxmox } from './proxmox.js';
import { coverageOf, placeDropIns, SYSTEMD_HOOK } from './service-hooks.js';
import type { Site } from './site.js';
import { Systemd } from './systemd.js';

export const MANAGERS = ['systemd', 'libvirt', 'proxmox', 'podman'] as const;

export type Manager = (typeof MANAGERS)[number];

/** A string in our hook's binary, which tells it from the real numad. */
const SIGNATURE = "This numad is Domainset's";

const systemd: Connector = {
  isPresent: (site) => site.tool('systemctl') !== undefined,

  async connect(site, program, patterns) {
    site.write(SYSTEMD_HOOK, program, PROGRAM_MODE);
    const coverage = coverageOf(site.machine, patterns);
    if (placeDropIns(site, coverage)) await new Systemd(site).reload();
    return [...coverage.spared].map(([unit, reason]) => `${unit} has no hook: ${reason}.`);
  },

  async disconnect(site) {
    const units = new Systemd(site);
    const wasHooked = placeDropIns(site, coverageOf(site.machine, []));
    const cleared = units.confined().filter((unit) => units.clear(unit));
    if (wasHooked || cleared.length > 0) await units.reload();
    site.delete(SYSTEMD_HOOK);
    return [];
  },
};

// These are copies and not links, since AppArmor lets libvirt run programs only from some folders.
const LIBVIRT_HOOK = 'etc/libvirt/hooks/qemu.d/domainset-libvirt';
const NUMAD = 'usr/bin/numad';
const REAL_NUMAD = `${NUMAD}.distrib`;

const libvirt: Connector = {
  isPresent: (site) => (site.tool('libvirtd') ?? site.tool('virtqemud')) !== undefined,

  async connect(site, program) {
    if (!isOurNumad(site)) await divertNumad(site, '--add');
    site.write(NUMAD, program, PROGRAM_MODE);
    if (site.write(LIBVIRT_HOOK, program, PROGRAM_MODE)) await reloadLibvirt(site);
    return [];
  },

  async disconnect(site) {
    if (site.delete(LIBVIRT_HOOK)) await reloadLibvirt(site);
    if (!isOurNumad(site)) return [];
    site.delete(NUMAD);
    await divertNumad(site, '--remove');
    return [];
  },
};

function isOurNumad(site: Site): boolean {
  return site.machine.read(NUMAD)?.includes(SIGNATURE) ?? false;
}

/** libvirt runs numad by a fixed path. Under a diversion, no package's upgrade overwrites ours. */
async function divertNumad(site: Site, how: '--add' | '--remove'): Promise<void> {
  if (site.tool('dpkg-divert')) {
    return site.run('dpkg-divert', '--local', '--rename', how, `/${NUMAD}`);
  }
  const [from, to] = how === '--add' ? [NUMAD, REAL_NUMAD] : [REAL_NUMAD, NUMAD];
  if (!site.has(from)) return;
  site.write(to, fs.readFileSync(join(site.machine.root, from)), PROGRAM_MODE);
  site.delete(from);
}

/** libvirt looks for hooks only when it starts or reloads. Neither disturbs a guest. */
async function reloadLibvirt(site: Site): Promise<void> {
  if (!new Systemd(site).isRunning) return;
  for (const daemon of ['libvirtd', 'virtqemud'].filter((name) => site.tool(name))) {
    await site.run('systemctl', 'try-reload-or-restart', `${daemon}.service`);
  }
}

export const CONNECTORS: Readonly<Record<Manager, Connector>> = {
  systemd,
  libvirt,
  proxmox,
  podman,
};
