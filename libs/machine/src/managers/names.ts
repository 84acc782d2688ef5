/** Those that `hooks install` can connect. Docker has no hook, so that only lets the agent act. */
export const CONNECTABLE = [
  'systemd',
  'libvirt',
  'proxmox',
  'podman',
  'docker',
  'kubernetes',
] as const;

export type Connectable = (typeof CONNECTABLE)[number];

export type ManagerName = Connectable | 'run';
