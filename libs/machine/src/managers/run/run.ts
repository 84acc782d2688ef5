import { isRunName } from '../../confinement/run-names.js';
import { cgroupAt, setCgroup } from '../cgroup-settings.js';
import type { Manager } from '../manager.js';

/**
 * `run` grants and confines its program itself, since it must work with no agent and under a tenant's
 * token. From then on the program is a workload like any other. Its `id` names its allocation.
 */
export const run = {
  isAskedAgain: true,

  recognise(host, { identity, label, cgroup }) {
    if (identity.kind !== 'tenant') return [];
    return cgroupAt(host, cgroup)
      .children()
      .filter((each) => isRunName(each.name) && each.isPopulated())
      .map(({ name }) => ({ id: name, workload: label, cgroup: `${cgroup}/${name}` }));
  },

  readTerms(host, { cgroup = '' }) {
    const hasCpus = cgroupAt(host, cgroup).ids('cpuset.cpus').length > 0;
    return Promise.resolve({ cpus: hasCpus ? undefined : '' });
  },

  async setWhileRunning(host, { cgroup }, to) {
    // Its supervisor sets this again for the new size. If it has none, the old value would throttle.
    if (to.limit !== undefined) await cgroupAt(host, cgroup).writeSlowly('memory.high', 'max');
    await setCgroup(host, cgroup, to);
  },

  /** Its confinement is what its user asked for, and ends with it. */
  restore: () => Promise.resolve(),
  restartCommand: () => 'domainset run',
} satisfies Manager;
