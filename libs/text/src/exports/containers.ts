import { formatBytes, formatIdList } from '@domainset/domain';
import { memoryPolicyOf } from './linux.js';
import {
  applicable,
  type Exported,
  exported,
  leftOut,
  limitBytes,
  type Partition,
  reservedBytes,
  withSuffix,
} from './partition.js';
import { numactlArguments } from './policy-arguments.js';

/** Docker refuses a limit or a reservation below this. */
const DOCKER_LEAST_BYTES = 6n * 2n ** 20n;

export function toDocker(partition: Partition): Exported {
  return toFlags(partition, 'Docker', DOCKER_LEAST_BYTES);
}

export function toPodman(partition: Partition): Exported {
  return toFlags(partition, 'Podman', BigInt(partition.pageSize));
}

/** Both read a limit of 0 as no limit, so `least` is never 0. */
function toFlags(partition: Partition, engine: string, least: bigint): Exported {
  const { domainset, cpus } = partition;
  const declared = limitBytes(partition);
  const limit = declared !== undefined && declared < least ? least : declared;
  const reserved = reservedBytes(partition);
  const canReserve = reserved >= least && (limit === undefined || reserved <= limit);
  const flags = applicable([
    `--cpuset-mems=${formatIdList(domainset.mask)}`,
    cpus && `--cpuset-cpus=${formatIdList(cpus)}`,
    limit !== undefined && `--memory=${withSuffix(limit).toLowerCase()}`,
    // This is memory and swap together. Left out, it is twice the limit.
    limit !== undefined && `--memory-swap=${withSuffix(limit).toLowerCase()}`,
    canReserve && `--memory-reservation=${withSuffix(reserved).toLowerCase()}`,
  ]);
  const smallest = formatBytes(Number(least));
  return exported(
    [flags.join(' ')],
    [
      memoryPolicyOf(domainset).mode !== 'bind' &&
        `${engine} sets the mask but not the policy, so the container gets first-touch. ` +
          `For ${domainset.policy}, start its program with "numactl ` +
          `${numactlArguments(domainset).join(' ')}". That may need --cap-add=SYS_NICE.`,
      domainset.weights && 'That leaves the weights out. The numactl format has them.',
      limit !== undefined &&
        !partition.grant &&
        "The limit holds for each container. Divide it among the tenant's containers.",
      limit !== declared && `${engine} takes no limit below ${smallest}, so it is raised to that.`,
      ...leftOut(partition, engine, 'domainLimits'),
      reserved > 0n &&
        (canReserve
          ? '--memory-reservation is the sum of the reservations. It is a soft limit, on any ' +
            'domain, and keeps no memory free.'
          : `${engine} takes a reservation from ${smallest} up to the limit, so it is left out.`),
    ],
  );
}
