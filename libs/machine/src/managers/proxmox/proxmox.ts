import { basename } from 'node:path';
import { Registries } from '../../workloads/registries.js';
import { RUNNING_GUEST, setScope, termsOfGuest } from '../guests.js';
import type { HostAccess, Manager, Subject } from '../manager.js';
import { connector } from './hookscript.js';

const MiB = 2 ** 20;

/** Only the VMID, which names the scope, is unique. Two guests may share a name. */
export const proxmox = {
  ...RUNNING_GUEST,
  connector,

  recognise: (_, { identity: { registry, kind }, label, cgroup }) =>
    registry === 'proxmox' && kind === 'vm'
      ? [{ id: basename(cgroup), workload: label, cgroup }]
      : [],

  identify: ({ machine }, { id }) => ({
    id: /^\d+$/.test(id) ? `${id}.scope` : id,
    workload: `vm:${new Registries(machine).nameOf('proxmox', id) ?? id}`,
  }),

  readTerms: (host, subject) =>
    termsOfGuest(host, subject.workload, configurationOf(host, subject), ''),

  /** Memory hotplug calls no hookscript, but rewrites this. What is not yet in force has a section. */
  readSize(host, subject) {
    const [current = ''] = configurationOf(host, subject).split(/^\[/m);
    const mebibytes = /^memory: *(?:(?:.*,)?current=)?(\d+)/m.exec(current)?.[1];
    return mebibytes === undefined ? undefined : Number(mebibytes) * MiB;
  },

  setBeforeStart(host, { subject, confinement }) {
    setScope(host, subject.id, confinement);
    return Promise.resolve(undefined);
  },

  restartCommand: (_, id) => `qm reboot ${Number.parseInt(id, 10)}`,
} satisfies Manager;

function configurationOf({ machine }: HostAccess, { id }: Subject): string {
  return new Registries(machine).proxmoxConfiguration(basename(id, '.scope')) ?? '';
}
