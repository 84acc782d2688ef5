import { formatIdList } from '@domainset/domain';
import {
  type Exported,
  exported,
  leftOut,
  limitBytes,
  type Partition,
  unboundedFallback,
  withSuffix,
} from './partition.js';
import { cpusetArguments } from './policy-arguments.js';

export function toCpuset(partition: Partition): Exported {
  const { domainset, cpus } = partition;
  const cpuList = cpus ? ['-l', formatIdList(cpus)] : [];
  return exported(
    [['cpuset', ...cpuList, ...cpusetArguments(domainset)].join(' ')],
    [
      domainset.weights && 'FreeBSD has no weights, so this interleaves evenly.',
      domainset.preferred && `FreeBSD prefers one domain, so this is ${domainset.prefer}.`,
      unboundedFallback(
        partition,
        'cpuset',
        ['prefer'],
        'Run it in a set or jail that has that mask.',
      ),
      partition.limit !== undefined && 'cpuset cannot limit memory. The rctl format has the limit.',
      ...leftOut(partition, 'cpuset', 'domainLimits', 'reservations'),
    ],
  );
}

/** A rule for rctl.conf(5), on a jail named after the tenant. */
export function toRctl(partition: Partition): Exported {
  const { host, tenant } = partition;
  const jail = jailName(tenant);
  const limit = limitBytes(partition);
  return exported(
    [
      limit === undefined
        ? `# ${tenant} has no limit on ${host}.`
        : `jail:${jail}:memoryuse:deny=${withSuffix(limit).toLowerCase()}`,
    ],
    [
      'rctl cannot place memory. The cpuset format has the domainset.',
      limit !== undefined &&
        'rctl works only after a boot with kern.racct.enable=1 in /boot/loader.conf.',
      limit !== undefined &&
        'FreeBSD holds a jail to memoryuse by paging it out, not by refusing it memory.',
      limit !== undefined &&
        jail !== tenant &&
        `${tenant} would be read as a nested jail or a jail's number, so the rule is for ${jail}.`,
      ...leftOut(partition, 'rctl', 'domainLimits', 'reservations'),
    ],
  );
}

function jailName(tenant: string): string {
  return /^\d+$/.test(tenant) ? `tenant_${tenant}` : tenant.replaceAll('.', '_');
}
