// What the runtime has said of each pod. It is kept in files, so that it outlasts the agent.
import { posix } from 'node:path';
import type { Cgroup } from '../../confinement/cgroup.js';
import { namesIn } from '../../workloads/files.js';
import type { HostAccess } from '../manager.js';

const FOLDER = 'run/domainset/pods';

export interface PodFacts {
  readonly uid: string;
  readonly sandbox: string;
  readonly workload: string;
  /** Its path from the cgroup mount. */
  readonly cgroup: string;
  /** From its annotation. */
  readonly domainset?: string;
  /** What kubelet had set on its first container. */
  readonly cpus?: string;
  readonly mems?: string;
}

export function readPod({ machine }: HostAccess, uid: string): PodFacts | undefined {
  return machine.readJson(pathOf(uid)) as PodFacts | undefined;
}

export function savePod({ files }: HostAccess, pod: PodFacts): void {
  files.write(pathOf(pod.uid), JSON.stringify(pod), 0o600);
}

export function forgetPod({ files }: HostAccess, uid: string): void {
  files.delete(pathOf(uid));
}

export function knownPods({ machine }: HostAccess): string[] {
  return namesIn(machine, FOLDER).flatMap((name) => /^(.+)\.json$/.exec(name)?.[1] ?? []);
}

/** Whether more than its sandbox runs. CRI-O's monitors have cgroups of their own. */
export function hasContainers(pod: Cgroup): boolean {
  return pod.children().filter(({ name }) => !name.includes('conmon')).length > 1;
}

/** A runtime may give only the name of a slice, in which each dash stands for a level. */
export function cgroupOf(parent: string): string {
  if (parent.includes('/')) return posix.resolve('/', parent).slice(1);
  const parts = parent.replace(/\.slice$/, '').split('-');
  return parts.map((_, level) => `${parts.slice(0, level + 1).join('-')}.slice`).join('/');
}

function pathOf(uid: string): string {
  return `${FOLDER}/${encodeURIComponent(uid)}.json`;
}
