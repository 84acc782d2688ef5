import { formatIdList, RefusalError } from '@domainset/domain';
import { memoryPolicyOf, policyLostOnLinux } from './linux.js';
import {
  type Exported,
  exported,
  leftOut,
  limitBytes,
  type Partition,
  reservedBytes,
  withSuffix,
} from './partition.js';

const LONGEST_UNIT_NAME = 255;

/** A slice unit. The policy belongs to a service, so it comes as a drop-in in a comment. */
export function toSystemd(partition: Partition): Exported {
  const { host, tenant, domainset, pageSize, cpus } = partition;
  const slice = sliceName(tenant);
  if (slice.length > LONGEST_UNIT_NAME) {
    const fact = `With its dashes escaped, ${tenant} is too long for a systemd unit.`;
    throw new RefusalError('E2BIG', `${fact} Use fewer dashes.`);
  }
  const { mode, nodes } = memoryPolicyOf(domainset);
  const limit = limitBytes(partition);
  const reserved = reservedBytes(partition);
  return exported(
    [
      `# /etc/systemd/system/${slice}`,
      '[Unit]',
      `Description=Memory partition of ${tenant} on ${host} (${domainset.text})`,
      '',
      '[Slice]',
      `AllowedMemoryNodes=${formatIdList(domainset.mask)}`,
      cpus && `AllowedCPUs=${formatIdList(cpus)}`,
      limit !== undefined && `MemoryMax=${withSuffix(limit || BigInt(pageSize))}`,
      limit !== undefined && 'MemorySwapMax=0',
      reserved > 0n && `MemoryMin=${withSuffix(reserved)}`,
      '',
      '# Add this to each of the tenant\'s services, with "systemctl edit":',
      '#   [Service]',
      `#   Slice=${slice}`,
      `#   NUMAPolicy=${mode}`,
      `#   NUMAMask=${nodes}`,
    ],
    [
      mode !== 'bind' &&
        'A slice holds the mask but not the policy. Give each service the lines in the comment.',
      ...policyLostOnLinux(domainset, 'systemd'),
      limit === 0n && 'systemd ignores a limit of 0, so this is a limit of one page.',
      ...leftOut(partition, 'systemd', 'domainLimits'),
      reserved > 0n &&
        'MemoryMin is the sum of the reservations. It shields memory in use from reclaim, on ' +
          'any domain, and keeps none free.',
    ],
  );
}

/** A dash would nest the slice, and without a prefix a tenant could be `system` or `user`. */
export function sliceName(tenant: string): string {
  return `domainset_${tenant.replaceAll('-', '\\x2d')}.slice`;
}
