import { type Domainset, formatIdList } from '@domainset/domain';
import {
  type Exported,
  exported,
  leftOut,
  type Partition,
  type Parts,
  unboundedFallback,
} from './partition.js';
import { numactlArguments } from './policy-arguments.js';

/** Linux keeps only `bind` within its nodes. These policies may fall back to any other node. */
export const UNBOUND_POLICIES = ['prefer', 'interleave', 'round-robin'] as const;

interface MemoryPolicy {
  /** As set_mempolicy(2) names it. */
  readonly mode: 'bind' | 'interleave' | 'preferred';
  readonly nodes: string;
}

/** Read from numactl's options, so that every Linux target gets the policy that `run` sets. */
export function memoryPolicyOf(domainset: Domainset): MemoryPolicy {
  const [option = ''] = numactlArguments(domainset);
  const [name, nodes = formatIdList(domainset.mask)] = option.slice('--'.length).split('=');
  return { mode: name === 'interleave' || name === 'preferred' ? name : 'bind', nodes };
}

/** For a target that has only Linux's three old policies. */
export function policyLostOnLinux(domainset: Domainset, target: string): Parts {
  const { weights, preferred, prefer } = domainset;
  return [
    roundRobinOnLinux(domainset),
    weights && `${target} has no weights, so this interleaves evenly. The numactl format has them.`,
    preferred &&
      `${target} prefers one domain, so this is ${prefer}. The numactl format has them all.`,
  ];
}

function roundRobinOnLinux({ policy, mask }: Domainset): string | false {
  return (
    policy === 'round-robin' &&
    mask.length > 1 &&
    'Linux has no round-robin, so this is its interleave, which also spreads pages evenly.'
  );
}

export function toNumactl(partition: Partition): Exported {
  const { domainset, cpus } = partition;
  const { mask, weights, preferred } = domainset;
  const newer =
    (weights && `--weighted-interleave=${formatIdList(mask)}`) ??
    (preferred && `--preferred-many=${formatIdList(preferred)}`);
  const options = [
    ...(newer ? [newer] : numactlArguments(domainset)),
    ...(cpus ? [`--physcpubind=${formatIdList(cpus)}`] : []),
  ];
  return exported(
    [['numactl', ...options].join(' ')],
    [
      roundRobinOnLinux(domainset),
      weights &&
        'This needs Linux 6.9, whose weights are for the whole host. In ' +
          '/sys/kernel/mm/mempolicy/weighted_interleave, write ' +
          `${mask.map((id) => `${weights[id] ?? 1} to node${id}`).join(', ')}.`,
      preferred && 'This needs Linux 5.15.',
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
