// What happens on a host around its agent: workloads start, grow and end, and operators change things.
import type { Command } from '@domainset/domain';
import type { ManagerName, OwnTerms } from '@domainset/machine';
import type { Random } from '../../../libs/domain/src/testing/index.js';
import { heldBy, type ModelKernel, type ModelWorkload } from '../../support/model-kernel.js';

export const MiB = 2 ** 20;
export const host = 'db1';
export const DOMAIN_BYTES = [768, 512, 512].map((size) => size * MiB);

const guest = (mebibytes: number): OwnTerms => {
  const bytes = mebibytes * MiB;
  return {
    size: bytes,
    cpus: '',
    guest: {
      format: 'proxmox',
      vcpus: 1,
      bytes,
      placement: 'static',
      cells: [{ bytes }],
      warnings: [],
    },
  };
};

/** The two guests share a name. */
export const KINDS: readonly [ManagerName, string, string, OwnTerms][] = [
  ['systemd', 'db.service', 'unit:db.service', { takesPolicy: true }],
  ['systemd', 'job.service', 'unit:job.service', { takesPolicy: true, size: 96 * MiB }],
  ['systemd', 'wide.service', 'unit:wide.service', { takesPolicy: true }],
  ['proxmox', '100.scope', 'vm:web', guest(128)],
  ['proxmox', '101.scope', 'vm:web', guest(160)],
  ['podman', 'aaaa', 'container:cache', { size: 128 * MiB }],
  ['docker', 'bbbb', 'container:app', {}],
];

export function rules(random?: Random): Command[] {
  const size = (usual: number) =>
    `${random ? random.pick([usual, usual / 2, usual * 1.5]) : usual}MiB`;
  const domainset = random?.maybe(0.3, () => `fixed:${random.between(0, 2)}`);
  const acme = [
    { match: 'unit:db.service', size: size(320), domainset },
    { match: 'unit:wide.service', size: size(256), cells: 2 },
    { match: 'container:app', size: size(96) },
  ].filter(() => !random?.chance(0.1));
  const zeta = ['unit:job.service', 'vm:*', 'container:cache'].map((match) => ({ match }));
  return Object.entries({ acme, zeta }).map(([tenant, rules]) => ({
    type: 'AssignWorkloads',
    host,
    tenant,
    rules,
  }));
}

export const OPENING: Command[] = [
  {
    type: 'RegisterHost',
    host,
    mode: 'enforce',
    domains: DOMAIN_BYTES.map((bytes, id) => ({ id, size: `${bytes / MiB}MiB`, cpus: `${id}` })),
  },
  { type: 'AdmitTenant', host, tenant: 'acme' },
  { type: 'AdmitTenant', host, tenant: 'zeta' },
  ...rules(),
];

/** It takes memory as the kernel lets it: up to its limit, evenly under a policy, else on one domain. */
export function grow(workload: ModelWorkload, random: Random): void {
  const targets = workload.policy ?? [random.pick(workload.domains)];
  const room = Math.min(workload.limit, 200 * MiB) - heldBy(workload);
  const each = Math.floor((room * random.fraction()) / targets.length / (8 * MiB)) * 8 * MiB;
  const kind = workload.id === 'job.service' && random.chance(0.8) ? 'shared' : 'anon';
  if (each <= 0) return;
  workload[kind] = {
    ...workload[kind],
    ...Object.fromEntries(targets.map((id) => [id, (workload[kind][id] ?? 0) + each])),
  };
}

/** As `systemctl set-property`, `podman update` or memory hotplug would. */
export function changeBehindItsBack(
  kernel: ModelKernel,
  workload: ModelWorkload,
  random: Random,
): void {
  if (random.chance(0.2) && !workload.policy)
    return kernel.set(workload, { domains: [random.pick(kernel.every)] });
  workload.limit = Math.max(heldBy(workload), random.pick([64, 192, 400, 700]) * MiB);
}
