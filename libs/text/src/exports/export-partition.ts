import { toDocker, toPodman } from './containers.js';
import { toCpuset, toRctl } from './freebsd.js';
import { toLibvirt, toProxmox } from './guests.js';
import { toNumactl } from './linux.js';
import type { Exported, Partition } from './partition.js';
import { toSystemd } from './systemd.js';

export type { Partition } from './partition.js';

export type ExportFormat =
  'systemd' | 'libvirt' | 'docker' | 'podman' | 'numactl' | 'cpuset' | 'rctl' | 'proxmox';

const WRITERS: Readonly<Record<ExportFormat, (partition: Partition) => Exported>> = {
  systemd: toSystemd,
  libvirt: toLibvirt,
  docker: toDocker,
  podman: toPodman,
  numactl: toNumactl,
  cpuset: toCpuset,
  rctl: toRctl,
  proxmox: toProxmox,
};

export const EXPORT_FORMATS = Object.keys(WRITERS) as readonly ExportFormat[];

/** Writes a partition in the format of a tool that can enforce it. */
export function exportPartition(partition: Partition, format: ExportFormat): Exported {
  return WRITERS[format](partition);
}
