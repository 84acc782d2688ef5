import { type Domainset, formatIdList } from '@domainset/domain';
import {
  type Exported,
  exported,
  leftOut,
  type Partition,
  unboundedFallback,
} from './partition.js';
import { numactlArguments } from './policy-arguments.js';

const LIBVIRT_MODES = { bind: 'strict', interleave: 'interleave', preferred: 'preferred' };

/** Of Linux's policies only bind keeps to its nodes. Interleave, too, just names a first choice. */
const UNBOUND_POLICIES = ['prefer', 'interleave', 'round-robin'] as const;

interface MemoryPolicy {
  /** As set_mempolicy(2) names it. */
  readonly mode: keyof typeof LIBVIRT_MODES;
  readonly nodes: string;
}

/** Read from numactl's options, so that every Linux target gets the policy that `run` sets. */
export function memoryPolicyOf(domainset: Domainset): MemoryPolicy {
  const [option = ''] = numactlArguments(domainset);
  const [name, nodes = formatIdList(domainset.mask)] = option.slice('--'.length).split('=');
  return { mode: name === 'interleave' || name === 'preferred' ? name : 'bind', nodes };
}

export function roundRobinOnLinux({ policy, mask }: Domainset): string | false {
  return (
    policy === 'round-robin' &&
    mask.length > 1 &&
    'Linux has no round-robin, so this is its interleave, which also spreads pages evenly.'
  );
}

export function toNumactl(partition: Partition): Exported {
  return exported(
    [['numactl', ...numactlArguments(partition.domainset)].join(' ')],
    [
      roundRobinOnLinux(partition.domainset),
      unboundedFallback(
        partition,
        'numactl',
        UNBOUND_POLICIES,
        'The systemd format and "domainset run" can.',
      ),
      ...leftOut(partition, 'numactl', 'limit', 'domainLimits', 'reservations'),
    ],
  );
}

export function toLibvirt(partition: Partition): Exported {
  const { mode, nodes } = memoryPolicyOf(partition.domainset);
  return exported(
    ['<numatune>', `  <memory mode="${LIBVIRT_MODES[mode]}" nodeset="${nodes}"/>`, '</numatune>'],
    [
      roundRobinOnLinux(partition.domainset),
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
    ],
  );
}
