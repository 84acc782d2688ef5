import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RefusalError, shellWord } from '@domainset/domain';
import type { Machine } from '../../confinement/machine.js';
import { idsIn } from '../../memory/cgroup-stats.js';
import { numberAfter } from '../../workloads/files.js';
import { workloadAt } from '../../workloads/recognise.js';
import { cgroupAt, confirm, isSameLimit, liftUnit, writeCgroup } from '../cgroup-settings.js';
import {
  type Confinement,
  type HostAccess,
  type Manager,
  NO_LIMIT,
  type Subject,
} from '../manager.js';
import { connector } from './service-hooks.js';
import { bytesIn, onlyGroups } from './unit-files.js';
import { propertiesOf } from './properties.js';

/** PID 1, and the agent itself, are never confined. */
const UNCONFINABLE = /^(?:init\.scope|domainset-(?:agent|tenants)\.service)$/;

export const systemd = {
  connector,

  recognise({ machine }, { identity: { kind, name, uid }, label, cgroup }) {
    const isOwn = kind === 'unit' && uid === undefined && /\.(?:service|scope)$/.test(name);
    if (!isOwn || UNCONFINABLE.test(name)) return [];
    return [{ id: name, start: invocationOf(machine, name), workload: label, cgroup }];
  },

  identify({ machine }, { id, start, body }) {
    if (id.includes('/')) throw new RefusalError('EINVAL', 'That is not the name of a unit.');
    const { name, cgroup } = workloadAt(body);
    const workload = `unit:${id}`;
    // A hook of the release before sends no invocation.
    const invocation = start ?? invocationOf(machine, id);
    return { id, start: invocation, workload, cgroup: name === workload ? cgroup : undefined };
  },

  readTerms(host, { id }) {
    const own = host.systemd.ownSettings(id);
    const isBound = own.get('NUMAPolicy') === 'bind' && own.get('NUMAMask') !== 'all';
    const nodes = own.get('AllowedMemoryNodes') ?? (isBound ? own.get('NUMAMask') : undefined);
    return Promise.resolve({
      size: ownLimit(host, own),
      domains: idsIn(nodes?.replace(/[\s,]+/g, ',')),
      cpus: own.get('AllowedCPUs') ?? own.get('CPUAffinity'),
      takesPolicy: true,
      hasPolicy: own.has('NUMAPolicy'),
      isGroup: onlyGroups(own),
    });
  },

  setBeforeStart: (host, { subject, confinement }) =>
    set(host, subject, confinement).then(() => undefined),
  setWhileRunning: set,
  restore: (host, { id, cgroup }, terms) => liftUnit(host, id, cgroup, terms),
  restartCommand: (name) => `systemctl restart ${shellWord(name)}`,
} satisfies Manager;

async function set(host: HostAccess, { id, cgroup }: Subject, to: Confinement): Promise<void> {
  // A limit that is already the unit's own stays so. Ours would override a later change to it.
  const settings = host.systemd.ownSettings(id);
  const own = ownLimit(host, settings) ?? NO_LIMIT;
  const limit = isSameLimit(to.limit ?? own, own) ? undefined : to.limit;
  // An affinity outside its cpuset would fail its next start.
  const affinity = to.cpus && settings.has('CPUAffinity') && { CPUAffinity: '' };
  await host.systemd.set(id, { ...propertiesOf({ ...to, limit }), ...affinity });
  if (cgroup === undefined) return;
  if (limit !== to.limit) await writeCgroup(cgroupAt(host, cgroup), { limit: to.limit });
  await confirm(cgroupAt(host, cgroup), to);
}

function ownLimit({ machine }: HostAccess, own: ReadonlyMap<string, string>): number | undefined {
  return bytesIn(
    own.get('MemoryMax'),
    (numberAfter('MemTotal', machine.read('proc/meminfo')) ?? 0) * 1024,
  );
}

function invocationOf(machine: Machine, unit: string): string | undefined {
  try {
    return readlinkSync(join(machine.root, `run/systemd/units/invocation:${unit}`));
  } catch {
    return undefined;
  }
}
