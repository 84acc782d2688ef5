// A hookscript is a file of one node, but it is named in a guest's configuration, which follows the
// guest to other nodes and into snapshots and backups. Proxmox starts no guest whose hookscript is
// missing. So a guest names ours only while every node has it, and the file is never deleted.
import { realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { matchesWorkload } from '@domainset/domain';
import { namesIn } from '../../workloads/files.js';
import { Registries } from '../../workloads/registries.js';
import { type Connector, PROGRAM_MODE } from '../../hooks/connector.js';
import type { HostFiles } from '../../hooks/host-files.js';

const PROGRAM = 'var/lib/vz/snippets/domainset-proxmox';
const HOOKSCRIPT = 'local:snippets/domainset-proxmox';
/** A pattern for both JavaScript and sed. */
const OUR_LINE = `^hookscript: *${HOOKSCRIPT} *$`;

const THIS_NODE = 'etc/pve/local';
const THIS_NODES_GUESTS = 'etc/pve/qemu-server';
/** In a node's folder of the cluster's file system, it tells the other nodes that it has the script. */
const MARKER = 'domainset-hookscript';
/** The cluster's file system refuses any other. */
const MARKER_MODE = 0o640;

const PLACEHOLDER = `#!/bin/sh
# Domainset's hook was removed. Proxmox cannot start a guest that names a missing hookscript. When no
# guest, snapshot or backup names this file, delete it together with /${THIS_NODE}/${MARKER}.
exit 0
`;

interface Guest {
  readonly id: string;
  readonly hookscript?: string;
  readonly lock?: string;
  /** A snapshot or a pending change names our script. */
  readonly isHookedInSection: boolean;
}

type Run = (...command: [name: string, ...args: string[]]) => Promise<void>;

export const connector: Connector = {
  isPresent: (files) => files.tool('qm') !== undefined,

  async connect(files, program, patterns) {
    files.write(PROGRAM, program, PROGRAM_MODE);
    const notes = await noting('The other nodes cannot be told of the hookscript.', () => {
      if (!files.has(THIS_NODE)) return;
      files.write(`${THIS_NODE}/${MARKER}`, `This node has /${PROGRAM}.\n`, MARKER_MODE);
    });
    const isSafe = nodesWithoutScript(files).length === 0;
    return [...notes, ...(await (isSafe ? hookGuests(files, patterns) : unhookGuests(files)))];
  },

  async disconnect(files) {
    if (!files.has(PROGRAM) && !guestsIn(files, THIS_NODES_GUESTS).some(isHooked)) return [];
    const isNew = files.write(PROGRAM, PLACEHOLDER, PROGRAM_MODE);
    const kept = `/${PROGRAM} now does nothing. It stays, since a backup may name it.`;
    return [...(await unhookGuests(files)), ...(isNew ? [kept] : [])];
  },

  warnings(files) {
    const nodes = nodesWithoutScript(files);
    if (nodes.length === 0) return [];
    const stranded = nodes.flatMap((node) =>
      guestsIn(files, `etc/pve/nodes/${node}/qemu-server`)
        .filter(isHooked)
        .map(({ id }) => `Guest ${id} on ${node} or a snapshot of it names the hookscript.`),
    );
    return [
      `Guests get no hookscript, since they could not start on ${nodes.join(', ')}. ` +
        'Run "domainset hooks install" there, and then here again.',
      ...stranded,
    ];
  },

  /** A node without the script may join at any time. The agent's unit may not write to /etc/pve. */
  async maintain(files) {
    const warnings = this.warnings?.(files) ?? [];
    if (warnings.length === 0) return [];
    const inOwnUnit: Run = (...command) =>
      files.run('systemd-run', '--quiet', '--wait', '--pipe', '--collect', ...command);
    return [...warnings, ...(await unhookGuests(files, inOwnUnit))];
  },
};

async function hookGuests(files: HostFiles, patterns: readonly string[]): Promise<string[]> {
  const notes: string[] = [];
  const registries = new Registries(files.machine);
  for (const { id, hookscript } of guestsIn(files, THIS_NODES_GUESTS)) {
    const workload = `vm:${registries.nameOf('proxmox', id) ?? id}`;
    const isRuled = patterns.some((pattern) => matchesWorkload(pattern, workload));
    if (!isRuled || hookscript === HOOKSCRIPT) continue;
    if (hookscript === undefined) {
      const hook = (): Promise<void> => files.run('qm', 'set', id, '--hookscript', HOOKSCRIPT);
      notes.push(...(await noting(`Guest ${id} has no hook until you install again.`, hook)));
    } else notes.push(`Guest ${id} keeps ${hookscript}, which should run /${PROGRAM} "$@" too.`);
  }
  return notes;
}

async function unhookGuests(
  files: HostFiles,
  run: Run = (...command) => files.run(...command),
): Promise<string[]> {
  const notes: string[] = [];
  for (const guest of guestsIn(files, THIS_NODES_GUESTS).filter(isHooked)) {
    const { id, hookscript, lock, isHookedInSection } = guest;
    const unhook = async (): Promise<void> => {
      if (lock !== undefined) throw new Error(`It is locked (${lock}).`);
      if (hookscript === HOOKSCRIPT) await run('qm', 'set', id, '--delete', 'hookscript');
      if (!isHookedInSection) return;
      // qm cannot change a snapshot, so the file is edited under the lock that qm takes.
      const lockFile = join(files.machine.root, `var/lock/qemu-server/lock-${id}.conf`);
      const file = join(files.machine.root, `${THIS_NODES_GUESTS}/${id}.conf`);
      await run('flock', '-w', '10', lockFile, 'sed', '-i', `\\|${OUR_LINE}|d`, file);
    };
    const fact = `Guest ${id} still names the hookscript, and cannot start on a node without it.`;
    notes.push(...(await noting(`${fact} Try again with "domainset hooks refresh".`, unhook)));
  }
  return notes;
}

/** A locked guest, or a cluster with no quorum, must not hold up the rest of the work. */
async function noting(fact: string, work: () => Promise<void> | void): Promise<string[]> {
  try {
    await work();
    return [];
  } catch (error) {
    return [`${fact} ${(error as Error).message}`];
  }
}

/** The cluster's other nodes that have no marker. A node that has left keeps its folder. */
function nodesWithoutScript(files: HostFiles): string[] {
  const { machine } = files;
  const own = files.has(THIS_NODE) && basename(realpathSync(join(machine.root, THIS_NODE)));
  const members = machine.read('etc/pve/corosync.conf')?.match(/(?<=^[ \t]*name: *)\S+/gm) ?? [];
  return members.filter((node) => node !== own && !files.has(`etc/pve/nodes/${node}/${MARKER}`));
}

function guestsIn({ machine }: HostFiles, folder: string): Guest[] {
  const ids = namesIn(machine, folder).flatMap((file) => /^\d+(?=\.conf$)/.exec(file) ?? []);
  return ids.map((id) => {
    const [current = '', ...sections] = machine.read(`${folder}/${id}.conf`)?.split(/^\[/m) ?? [];
    return {
      id,
      hookscript: /^hookscript: *(\S+)/m.exec(current)?.[1],
      lock: /^lock: *(\S+)/m.exec(current)?.[1],
      isHookedInSection: sections.some((section) => new RegExp(OUR_LINE, 'm').test(section)),
    };
  });
}

function isHooked({ hookscript, isHookedInSection }: Guest): boolean {
  return hookscript === HOOKSCRIPT || isHookedInSection;
}
