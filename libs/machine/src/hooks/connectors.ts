import fs from 'node:fs';
import { join } from 'node:path';
import { matchesWorkload } from '@domainset/domain';
import { namesIn } from '../workloads/files.js';
import { Registries } from '../workloads/registries.js';
import { coverageOf, placeDropIns, SYSTEMD_HOOK } from './service-hooks.js';
import type { Site } from './site.js';
import { Systemd } from './systemd.js';

export const MANAGERS = ['systemd', 'libvirt', 'proxmox', 'podman'] as const;

export type Manager = (typeof MANAGERS)[number];

/** Hooks one manager by its own extension point. Both ways can be repeated, and resumed. */
interface Connector {
  isPresent(site: Site): boolean;
  /** Gives what an operator should know. The program is put in place before anything names it. */
  connect(site: Site, program: Buffer, patterns: readonly string[]): Promise<string[]>;
  disconnect(site: Site): Promise<void>;
}

const PROGRAM_MODE = 0o755;
/** A string of the hook's, by which a numad is known to be ours. */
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
    if (!isOurNumad(site)) return;
    site.delete(NUMAD);
    await divertNumad(site, '--remove');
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

const PROXMOX_HOOK = 'var/lib/vz/snippets/domainset-proxmox';
const HOOKSCRIPT = 'local:snippets/domainset-proxmox';
const PROXMOX_GUESTS = 'etc/pve/qemu-server';

const proxmox: Connector = {
  isPresent: (site) => site.tool('qm') !== undefined,

  async connect(site, program, patterns) {
    site.write(PROXMOX_HOOK, program, PROGRAM_MODE);
    const notes: string[] = [];
    const registries = new Registries(site.machine);
    for (const [id, script] of hookscripts(site)) {
      const workload = `vm:${registries.nameOf('proxmox', id) ?? id}`;
      const isRuled = patterns.some((pattern) => matchesWorkload(pattern, workload));
      if (!isRuled || script === HOOKSCRIPT) continue;
      if (script === undefined) await site.run('qm', 'set', id, '--hookscript', HOOKSCRIPT);
      else notes.push(`Guest ${id} keeps ${script}, which should run /${PROXMOX_HOOK} "$@" too.`);
    }
    return notes;
  },

  async disconnect(site) {
    for (const [id, script] of hookscripts(site)) {
      if (script === HOOKSCRIPT) await site.run('qm', 'set', id, '--delete', 'hookscript');
    }
    site.delete(PROXMOX_HOOK);
  },
};

/** Each guest of this node, with the one hookscript that it may have. */
function hookscripts({ machine }: Site): [id: string, script?: string][] {
  const ids = namesIn(machine, PROXMOX_GUESTS).flatMap(
    (file) => /^\d+(?=\.conf$)/.exec(file) ?? [],
  );
  return ids.map((id) => {
    const [current = ''] = machine.read(`${PROXMOX_GUESTS}/${id}.conf`)?.split(/^\[/m) ?? [];
    return [id, /^hookscript: *(\S+)/m.exec(current)?.[1]];
  });
}

const PODMAN_HOOK = 'usr/local/libexec/domainset-podman';
/** The only folder that Podman reads unless it is told of another. */
const OCI_HOOKS = 'usr/share/containers/oci/hooks.d';
const OCI_STAGES = { admit: 'precreate', release: 'poststop' };

const podman: Connector = {
  isPresent: (site) => site.tool('podman') !== undefined,

  connect(site, program) {
    site.write(PODMAN_HOOK, program, PROGRAM_MODE);
    for (const [action, stage] of Object.entries(OCI_STAGES)) {
      const hook = { path: `/${PODMAN_HOOK}`, args: ['domainset-podman', action] };
      const file = { version: '1.0.0', hook, when: { always: true }, stages: [stage] };
      site.write(`${OCI_HOOKS}/domainset-${action}.json`, `${JSON.stringify(file)}\n`);
    }
    const settings = site.machine.read('etc/containers/containers.conf') ?? '';
    const isUnread = /^\s*hooks_dir\s*=/m.test(settings) && !settings.includes(`/${OCI_HOOKS}`);
    return Promise.resolve(isUnread ? [`Add /${OCI_HOOKS} to hooks_dir in containers.conf.`] : []);
  },

  disconnect(site) {
    for (const action of Object.keys(OCI_STAGES))
      site.delete(`${OCI_HOOKS}/domainset-${action}.json`);
    site.delete(PODMAN_HOOK);
    return Promise.resolve();
  },
};

export const CONNECTORS: Readonly<Record<Manager, Connector>> = {
  systemd,
  libvirt,
  proxmox,
  podman,
};
