// A pod is confined at its own cgroup, above its containers. So they are placed together, one that
// restarts stays in place with no agent there, and no field that kubelet or another plugin sets on a
// container is touched.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatBytes, RefusalError, shellWord } from '@domainset/domain';
import type { Connector } from '../../hooks/connector.js';
import { idsIn } from '../../memory/cgroup-stats.js';
import { workloadAt } from '../../workloads/recognise.js';
import { cgroupAt, innerCgroups, setCgroup } from '../cgroup-settings.js';
import { RUNNING_CONTAINER } from '../containers.js';
import { confineRunning } from '../live.js';
import type { HostAccess, Manager, OwnTerms, Subject } from '../manager.js';
import { hasContainers, readPod } from './pods.js';

const NRI_SOCKET = 'run/nri/nri.sock';
const RECONNECT_MS = 1_000;

const NRI_IS_OFF =
  `There is no /${NRI_SOCKET}, so pods are placed just after they start, and are never refused. ` +
  'For containerd 1.7, set "disable = false" under [plugins."io.containerd.nri.v1.nri"] in ' +
  '/etc/containerd/config.toml. For CRI-O before 1.30, set "enable_nri = true" under [crio.nri]. ' +
  'Then restart the runtime when it suits you.';

const connector: Connector = {
  isPresent: (files) => files.has('var/lib/kubelet') || files.has(NRI_SOCKET),
  connect: () => Promise.resolve(['The agent connects to the container runtime by NRI.']),
  disconnect: () => Promise.resolve([]),
  warnings: (files) => (files.has(NRI_SOCKET) ? [] : [NRI_IS_OFF]),
};

export const kubernetes: Manager & { connector: Connector } = {
  connector,
  isAskedAgain: true,
  restore: RUNNING_CONTAINER.restore,
  restartCommand: (name) => `kubectl delete pod -n ${name.split('/').map(shellWord).join(' ')}`,

  /** Until its first container is made, it is not known whether kubelet will place it. */
  recognise(host, { identity: { kind, id, uid: user }, label, cgroup, inode }) {
    if (kind !== 'pod' || user !== undefined) return [];
    const uid = id.replaceAll('_', '-');
    const known = readPod(host, uid);
    if (!known && !hasContainers(cgroupAt(host, cgroup))) return [];
    const { workload = label, domainset } = known ?? {};
    return [{ id: uid, start: `${uid}/${inode}`, workload, cgroup, domainset }];
  },

  identify(host, { id }) {
    const { workload, cgroup = '', domainset } = readPod(host, id) ?? {};
    const inode = cgroupAt(host, cgroup).inode();
    const found = workloadAt(cgroup);
    // What is not a pod's own cgroup may hold other workloads.
    if (
      !workload ||
      inode === undefined ||
      found.cgroup !== cgroup ||
      !found.name.startsWith('pod:')
    )
      throw new RefusalError('ENOENT', `Its cgroup is not known, or is not a pod's: /${cgroup}.`);
    return { id, start: `${id}/${inode}`, workload, cgroup, domainset };
  },

  async readTerms(host, subject) {
    const known = readPod(host, subject.id);
    const ofContainers = (file: string): string | undefined =>
      innerCgroups(cgroupAt(host, subject.cgroup ?? ''))
        .map((inner) => inner.read(file))
        .find(Boolean);
    const domains = idsIn(known?.mems ?? ofContainers('cpuset.mems'));
    const cpus = known?.cpus ?? ofContainers('cpuset.cpus');
    const own = await RUNNING_CONTAINER.readTerms(host, subject);
    // kubelet's CPU Manager gives CPUs of their own only to Guaranteed pods.
    const isGuaranteed = !/burstable|besteffort/.test(subject.cgroup ?? '');
    return {
      size: own.size,
      domains: domains ?? own.domains,
      cpus: cpus ?? own.cpus,
      keepsOwnSize: true,
      isPlacedByManager: domains !== undefined || (cpus !== undefined && isGuaranteed),
    };
  },

  /** The runtime may have stopped waiting, so this takes the care that a running pod needs. */
  async setBeforeStart(host, { subject, confinement }): Promise<undefined> {
    await confineRunning(host, kubernetes, { cgroup: '', ...subject }, confinement);
  },

  setWhileRunning(host, subject, to) {
    checkNotAboveOwn(host, subject, to.limit);
    return setCgroup(host, subject.cgroup, to);
  },

  async serve(host, agent, signal) {
    while (!signal.aborted) {
      if (host.files.has(NRI_SOCKET)) {
        const { Plugin } = await import('./plugin.js');
        await new Plugin(host, agent)
          .serve(join(host.machine.root, NRI_SOCKET), signal)
          .catch((error: unknown) =>
            agent.warn(
              `Pods start unchecked while the container runtime is not connected. ${(error as Error).message}`,
            ),
          );
      }
      await sleep(RECONNECT_MS, undefined, { signal }).catch(() => undefined);
    }
  },
};

/** Its containers would keep their own limits, so the grant would be of no use to them. */
function checkNotAboveOwn(
  host: HostAccess,
  { cgroup = '', terms }: Subject & { readonly terms?: OwnTerms },
  limit = 0,
): void {
  if (
    terms?.size === undefined ||
    limit <= Math.max(terms.size, cgroupAt(host, cgroup).memoryMax())
  )
    return;
  const fact = `Its own limits add up to ${formatBytes(terms.size)}.`;
  throw new RefusalError('EINVAL', `${fact} Raise them in Kubernetes, and the grant follows.`);
}
