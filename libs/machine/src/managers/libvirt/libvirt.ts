import { shellWord } from '@domainset/domain';
import { basename } from 'node:path';
import { readUntrusted } from '../../workloads/files.js';
import { RUNNING_GUEST, setScope, termsOfGuest } from '../guests.js';
import type { HostAccess, Manager, Subject } from '../manager.js';
import { Numad } from './numad.js';
import { connector } from './qemu-hook.js';

const LONGEST_MACHINE_NAME = 64;

const numad = new Numad();

/** A guest's scope has the number that libvirt gives each start, so no two starts share one. */
export const libvirt = {
  ...RUNNING_GUEST,
  connector,

  recognise: (_, { identity: { registry, uid }, label, cgroup }) =>
    registry === 'libvirt' && uid === undefined
      ? [{ id: basename(cgroup), workload: label, cgroup }]
      : [],

  identify(_, { id: name, body }) {
    const number = /<domain\s[^<>]*\bid=['"](\d+)/.exec(body)?.[1];
    return { id: number === undefined ? name : scopeOf(number, name), workload: `vm:${name}` };
  },

  readTerms(host, subject, request) {
    const xml = request?.body ?? runningXml(host, subject);
    // We choose a guest's CPUs only if it asks numad for them.
    const asksForCpus = /<vcpu\s[^<>]*placement=['"]auto/.test(xml) && !xml.includes('<vcpupin');
    return termsOfGuest(host, subject.workload, xml, asksForCpus ? undefined : '');
  },

  /** Memory hotplug calls no hook, but libvirt rewrites this figure. */
  readSize(host, subject) {
    const kibibytes = /<memory\s[^<>]*unit='KiB'[^<>]*>(\d+)/.exec(runningXml(host, subject))?.[1];
    return kibibytes === undefined ? undefined : Number(kibibytes) * 1024;
  },

  async setBeforeStart(host, { subject, terms: { guest }, confinement }) {
    setScope(host, subject.id, confinement);
    if (guest?.placement === 'auto') await numad.prepare(host.machine, guest, confinement);
    return undefined;
  },

  restartCommand: (name) => `virsh shutdown ${shellWord(name)} && virsh start ${shellWord(name)}`,
  answer: ({ id }) => numad.answer(id),
} satisfies Manager;

/** The guest's XML, from within libvirt's status file. Asking libvirt could deadlock with a hook. */
function runningXml({ machine }: HostAccess, { workload }: Subject): string {
  const status = readUntrusted(machine, `run/libvirt/qemu/${workload.slice('vm:'.length)}.xml`);
  return /<domain\s[^]*<\/domain>/.exec(status ?? '')?.[0] ?? '';
}

/** The scope that libvirt will make for a guest. It keeps only what a host name may have. */
function scopeOf(number: string, guest: string): string {
  const kept = guest.replace(/^[.-]+|(?<=[.-])[.-]+/g, '').replace(/[^a-zA-Z\d.-]/g, '');
  const name = `qemu-${number}-${kept}`.slice(0, LONGEST_MACHINE_NAME).replace(/[.-]+$/, '');
  return `machine-${name.replaceAll('-', String.raw`\x2d`)}.scope`;
}
