import { formatIdList } from '@domainset/domain';
import { fail } from '../files/refusals.js';
import { memoryPolicyOf, policyLostOnLinux, UNBOUND_POLICIES } from './linux.js';
import {
  type Exported,
  exported,
  type Grant,
  type GrantCell,
  leftOut,
  type Partition,
  type Parts,
  unboundedFallback,
} from './partition.js';

const LIBVIRT_MODES = { bind: 'strict', interleave: 'interleave', preferred: 'preferred' };
const KIB = 1024;
const MIB = KIB * KIB;
const PROXMOX_CELLS = 8;
const PROXMOX_PAGE_SIZES = [2 * MIB, KIB * MIB];

/** A cell with the guest's own CPUs that are in it. */
type GuestCell = GrantCell & { readonly vcpus: readonly number[] };

export function toLibvirt(partition: Partition): Exported {
  const { domainset, cpus, vcpus, grant } = partition;
  if (grant) return exported(libvirtGuest(grant, cellsOf(grant, vcpus)), assumedCpus(partition));
  const { mode, nodes } = memoryPolicyOf(domainset);
  const cpuset = cpus ? ` cpuset="${formatIdList(cpus)}"` : '';
  return exported(
    [
      vcpus !== undefined && `<vcpu placement="static"${cpuset}>${vcpus}</vcpu>`,
      '<numatune>',
      `  <memory mode="${LIBVIRT_MODES[mode]}" nodeset="${nodes}"/>`,
      '</numatune>',
    ],
    [
      ...policyLostOnLinux(domainset, 'libvirt'),
      unboundedFallback(
        partition,
        'libvirt',
        UNBOUND_POLICIES,
        'Use first-touch if the mask matters more.',
      ),
      partition.limit !== undefined &&
        'The limit is left out: libvirt advises against <hard_limit>, which can get a guest ' +
          "killed. Keep the sum of the guests' <memory> within it.",
      ...leftOut(partition, 'libvirt', 'domainLimits', 'reservations'),
      cpus &&
        vcpus === undefined &&
        "Its CPUs are not bound. Give the guest's count, with --vcpus.",
    ],
  );
}

function libvirtGuest({ hugePages }: Grant, cells: readonly GuestCell[]): Parts {
  const pins = cells.flatMap(({ vcpus, cpus }) =>
    cpus.length > 0
      ? vcpus.map((id) => `  <vcpupin vcpu="${id}" cpuset="${formatIdList(cpus)}"/>`)
      : [],
  );
  const page = hugePages && `<page size="${hugePages / KIB}" unit="KiB"/>`;
  return [
    `<memory unit="KiB">${bytesOf(cells) / KIB}</memory>`,
    page ? `<memoryBacking><hugepages>${page}</hugepages></memoryBacking>` : false,
    `<vcpu placement="static">${cells.flatMap(({ vcpus }) => vcpus).length}</vcpu>`,
    ...(pins.length > 0 ? ['<cputune>', ...pins, '</cputune>'] : []),
    '<numatune>',
    `  <memory mode="strict" nodeset="${formatIdList(cells.map(({ domain }) => domain))}"/>`,
    ...cells.map(
      ({ domain }, id) => `  <memnode cellid="${id}" mode="strict" nodeset="${domain}"/>`,
    ),
    '</numatune>',
    '<cpu>',
    '  <numa>',
    ...cells.map(
      ({ vcpus, bytes }, id) =>
        `    <cell id="${id}" cpus="${formatIdList(vcpus)}" memory="${bytes / KIB}" unit="KiB"/>`,
    ),
    '  </numa>',
    '</cpu>',
  ];
}

/** Lines of a guest's configuration. Proxmox binds only cells, and a cell must have a size. */
export function toProxmox(partition: Partition): Exported {
  const { grant, cpus, vcpus } = partition;
  if (!grant) fail('Proxmox binds memory only with its size. Name a grant, with --allocation.');
  const { hugePages } = grant;
  const cells = cellsOf(grant, vcpus);
  if (cells.length > PROXMOX_CELLS || cells.some(({ bytes }) => bytes % MIB !== 0)) {
    const fact = `Proxmox takes at most ${PROXMOX_CELLS} cells, each of whole MiB.`;
    fail(`${fact} Allocate again, with --cells and a size that they divide.`);
  }
  if (hugePages !== undefined && !PROXMOX_PAGE_SIZES.includes(hugePages)) {
    fail('Proxmox has huge pages of 2 MiB and 1 GiB only. Allocate again, with one of those.');
  }
  return exported(
    [
      `memory: ${bytesOf(cells) / MIB}`,
      'sockets: 1',
      `cores: ${cells.flatMap((cell) => cell.vcpus).length}`,
      cpus && `affinity: ${formatIdList(cpus)}`,
      hugePages !== undefined && `hugepages: ${hugePages / MIB}`,
      // Else Proxmox shrinks the host's pool when the guest stops.
      hugePages !== undefined && 'keephugepages: 1',
      'numa: 1',
      ...cells.map(
        ({ vcpus: own, domain, bytes }, id) =>
          `numa${id}: cpus=${formatIdList(own)},hostnodes=${domain},memory=${bytes / MIB},policy=bind`,
      ),
    ],
    assumedCpus(partition),
  );
}

function cellsOf({ cells }: Grant, vcpus = cells.length): GuestCell[] {
  if (vcpus < cells.length) {
    fail(`The grant has ${cells.length} cells, and each needs a CPU. Give at least that many.`);
  }
  const first = (cell: number): number => Math.ceil((cell * vcpus) / cells.length);
  return cells.map((cell, at) => ({
    ...cell,
    vcpus: Array.from({ length: first(at + 1) - first(at) }, (_, step) => first(at) + step),
  }));
}

function assumedCpus({ vcpus }: Partition): Parts {
  return [vcpus === undefined && 'The guest is given one CPU for each cell. --vcpus sets more.'];
}

function bytesOf(cells: readonly GrantCell[]): number {
  return cells.reduce((sum, { bytes }) => sum + bytes, 0);
}
