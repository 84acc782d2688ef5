import {
  type DomainBytes,
  type DomainPicture,
  type HostDetails,
  type NamedBytes,
  type Picture,
  type PictureChange,
  type PoolPicture,
  type Pressure,
  RECORDING,
  type WorkloadPicture,
} from '@domainset/domain';
import { expected } from '../shapes/expected.js';
import { FLAG, integer, listOf, mapOf, NAME, text } from '../shapes/rule.js';
import { DOMAIN_ID, MOST_DOMAINS } from '../shapes/rules.js';
import { nested, Optional, parsedBy, Required } from '../shapes/shape.js';

const MOST_PAGE_SIZES = 32;

const BYTES = integer(0);
const BYTES_BY_DOMAIN = mapOf(DOMAIN_ID, BYTES, MOST_DOMAINS);
const DOMAIN_IDS = listOf(DOMAIN_ID, 0, MOST_DOMAINS);
const PERCENTAGE = parsedBy({ type: 'number', minimum: 0 }, (given) =>
  typeof given === 'number' && Number.isFinite(given) && given >= 0
    ? given
    : expected('a percentage', given),
);

export const WORKLOAD = text(RECORDING.nameLength, 1);
export const CGROUP = text(RECORDING.pathLength);

class PoolShape implements PoolPicture {
  @Required(integer(1), 'The size of a page, in bytes.') size!: number;
  @Required(integer(0), 'The pages in the pool.') count!: number;
  @Required(integer(0), 'The pages in use.') used!: number;
}

class DomainShape implements DomainPicture {
  @Required(DOMAIN_ID, 'The id of the domain.') id!: number;
  @Required(BYTES, 'Its whole size.') bytes!: number;
  @Required(BYTES, 'What workloads hold.') workloads!: number;
  @Required(BYTES, 'File pages.') cache!: number;
  @Required(listOf(nested(PoolShape), 0, MOST_PAGE_SIZES), 'Its huge pools.')
  hugePages!: readonly PoolPicture[];
  @Required(BYTES, "The kernel's own.") kernel!: number;
  @Required(BYTES, 'In use, but in no account.') unattributed!: number;
  @Required(BYTES, 'Not in use.') free!: number;
  @Required(BYTES, 'What only swap or a kill would give back.') unreclaimable!: number;
  @Optional(BYTES, "The part of the workloads' in tmpfs or shared segments.") shared?: number;
  @Optional(BYTES, "The part of the workloads' that is locked.") locked?: number;
  @Optional(BYTES, 'The unattributed part that is locked files.') lockedFiles?: number;
  @Optional(BYTES, "The part of the kernel's in unreclaimable slabs.") slab?: number;
  @Optional(BYTES, "The part of the cache that is ZFS's.") arc?: number;
  @Optional(FLAG, 'It has only a Movable zone.') isMovableOnly?: boolean;
}

class ContainerShape {
  @Required(WORKLOAD, 'The start of its id.') name!: string;
  @Required(DOMAIN_IDS, 'The domains of its cpuset.') domains!: readonly number[];
}

class NamedBytesShape implements NamedBytes {
  @Required(CGROUP, 'Its name or path.') name!: string;
  @Required(BYTES, 'Its size.') bytes!: number;
}

class SwapShape {
  @Required(BYTES, 'Its size.') bytes!: number;
  @Required(BYTES, 'What is in use.') used!: number;
}

class ZswapShape {
  @Required(BYTES, 'The memory that it takes.') bytes!: number;
  @Required(BYTES, 'What it holds, uncompressed.') stored!: number;
}

class KsmShape {
  @Required(BYTES, 'What merging saves.') saved!: number;
  @Required(FLAG, 'It merges across domains.') isAcrossDomains!: boolean;
}

class ArcShape {
  @Required(BYTES, 'Its size.') bytes!: number;
  @Required(BYTES, 'What lies above its minimum.') reclaimable!: number;
}

class DetailsShape implements HostDetails {
  @Optional(nested(SwapShape), 'Swap.') swap?: HostDetails['swap'];
  @Optional(nested(ZswapShape), 'Compressed swap in memory.') zswap?: HostDetails['zswap'];
  @Optional(nested(KsmShape), 'Merged pages.') ksm?: HostDetails['ksm'];
  @Optional(nested(ArcShape), "ZFS's cache.") arc?: HostDetails['arc'];
  @Optional(nested(NamedBytesShape), 'The largest slab cache.') largestSlab?: NamedBytes;
  @Optional(listOf(nested(NamedBytesShape), 0, RECORDING.namedParts), 'The largest files in tmpfs.')
  files?: readonly NamedBytes[];
}

class WorkloadShape implements WorkloadPicture {
  @Required(WORKLOAD, 'Its kind and name.') workload!: string;
  @Required(CGROUP, 'Its path from the cgroup mount.') cgroup!: string;
  @Required(BYTES_BY_DOMAIN, 'Anonymous and shared memory.') bytes!: DomainBytes;
  @Required(BYTES_BY_DOMAIN, 'Huge pages of every size.') hugeBytes!: DomainBytes;
  @Optional(mapOf(integer(1), BYTES_BY_DOMAIN, MOST_PAGE_SIZES), 'Huge pages by page size.')
  hugeBytesBySize?: Readonly<Record<number, DomainBytes>>;
  @Optional(DOMAIN_IDS, 'The domains of its CPUs.') cpuDomains?: readonly number[];
  @Optional(DOMAIN_IDS, 'The domains that it may take memory from.')
  allowedDomains?: readonly number[];
  @Optional(BYTES, "Its cgroup's limit.") limit?: number;
  @Optional(BYTES, 'Above this, it is slowed.') high?: number;
  @Optional(DOMAIN_IDS, 'The domains of its bind policy.') boundDomains?: readonly number[];
  @Optional(listOf(nested(ContainerShape), 0, RECORDING.namedParts), "A pod's confined containers.")
  containers?: WorkloadPicture['containers'];
  @Optional(BYTES, 'Its part in tmpfs or shared segments.') shared?: number;
  @Optional(BYTES, 'What it has in swap.') swap?: number;
  @Optional(NAME, 'Whose it is.') tenant?: string;
}

class PressureShape implements Pressure {
  @Required(PERCENTAGE, 'The time in which some tasks waited for memory.') some!: number;
  @Required(PERCENTAGE, 'The time in which all did.') full!: number;
}

const DOMAINS = listOf(nested(DomainShape), 0, MOST_DOMAINS);
const WORKLOADS = listOf(nested(WorkloadShape), 0, RECORDING.workloadRows);
const NOTES = listOf(text(RECORDING.nameLength), 0, RECORDING.notes);

class PictureShape implements Picture {
  @Required(DOMAINS, 'Every domain.') domains!: readonly DomainPicture[];
  @Required(WORKLOADS, 'Every workload that holds memory.') workloads!: readonly WorkloadPicture[];
  @Optional(nested(PressureShape), 'Memory pressure.') pressure?: Pressure;
  @Optional(nested(DetailsShape), 'Figures for the whole host.') details?: HostDetails;
  @Required(NOTES, 'What could not be read.') notes!: readonly string[];
}

class ChangeShape implements PictureChange {
  @Optional(DOMAINS, 'The domains that changed.') domains?: readonly DomainPicture[];
  @Optional(WORKLOADS, 'The workloads that began or changed.')
  workloads?: readonly WorkloadPicture[];
  @Optional(listOf(WORKLOAD, 0, RECORDING.workloadRows), 'The workloads that ended.')
  gone?: readonly string[];
  @Optional(nested(PressureShape), 'Memory pressure, if it changed.') pressure?: Pressure;
  @Optional(nested(DetailsShape), "The host's figures, if they changed.") details?: HostDetails;
  @Optional(NOTES, 'The notes, if they changed.') notes?: readonly string[];
}

export const PICTURE = nested(PictureShape);
export const CHANGE = nested(ChangeShape);
