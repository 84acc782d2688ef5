import { docker } from './docker/docker.js';
import { kubernetes } from './kubernetes/kubernetes.js';
import { libvirt } from './libvirt/libvirt.js';
import type { Manager } from './manager.js';
import type { ManagerName } from './names.js';
import { podman } from './podman/podman.js';
import { proxmox } from './proxmox/proxmox.js';
import { run } from './run/run.js';
import { systemd } from './systemd/systemd.js';

export const MANAGERS = {
  systemd,
  libvirt,
  proxmox,
  podman,
  docker,
  kubernetes,
  run,
} as const satisfies Record<ManagerName, Manager>;

export function managerOf(name: ManagerName): Manager {
  return MANAGERS[name];
}
