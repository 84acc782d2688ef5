// What Podman and Docker have in common: a running container is confined through its cgroup.
import { cgroupAt, originalOf, setCgroup, unitAt } from './cgroup-settings.js';
import type { Manager } from './manager.js';

/** Not through the engine's own `update`, which would outlast the grant and cannot be undone. */
export const RUNNING_CONTAINER: Pick<Manager, 'readTerms' | 'setWhileRunning' | 'restore'> = {
  readTerms(host, { cgroup: path = '' }) {
    const cgroup = cgroupAt(host, path);
    const [size, domains, cpus] = [
      cgroup.memoryMax(),
      cgroup.ids('cpuset.mems'),
      cgroup.read('cpuset.cpus'),
    ];
    return Promise.resolve({
      size: size < Infinity ? size : undefined,
      domains: domains.length > 0 ? domains : undefined,
      cpus: cpus === '' ? undefined : cpus,
    });
  },

  setWhileRunning: (host, { cgroup }, to) => setCgroup(host, cgroup, to),

  async restore(host, { cgroup: path }, terms) {
    if (path === undefined) return;
    const [cgroup, unit] = [cgroupAt(host, path), unitAt(host, path)];
    if (cgroup.exists()) await setCgroup(host, path, originalOf(cgroup, terms));
    // The scope's files go with it, and now hold its own settings.
    if (unit !== undefined) host.systemd.forget(unit);
  },
};
