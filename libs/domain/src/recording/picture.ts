/** Bytes by domain id, without zeros. */
export type DomainBytes = Readonly<Record<number, number>>;

/** Who really holds a host's memory at one instant. It is plain JSON, and every size is in bytes. */
export interface Picture {
  /** In ascending order of id. */
  readonly domains: readonly DomainPicture[];
  /** In order of name. One that holds nothing is left out. */
  readonly workloads: readonly WorkloadPicture[];
  /** Absent if the kernel does not measure it. */
  readonly pressure?: Pressure;
  /** Absent if there is nothing to say. */
  readonly details?: HostDetails;
  /** What could not be read and what follows from that, as sentences. */
  readonly notes: readonly string[];
}

/** `workloads`, `cache`, the huge pools, `kernel`, `unattributed` and `free` add up to `bytes`. */
export interface DomainPicture {
  readonly id: number;
  /** Its whole size, the huge pools included. */
  readonly bytes: number;
  /** The sum of every workload's `bytes` here. */
  readonly workloads: number;
  /** File pages and ZFS's cache, which the kernel drops at need. */
  readonly cache: number;
  /** The pools that have pages, smallest page first. */
  readonly hugePages: readonly PoolPicture[];
  /** Slabs, stacks, page tables, and the free pages that CPUs keep at hand. */
  readonly kernel: number;
  /** In use, but in no account that could be read: drivers' buffers, say, or hidden cgroups. */
  readonly unattributed: number;
  readonly free: number;
  /** Overlaps the parts above: what only swap or a kill would free, and the kernel's watermarks. */
  readonly unreclaimable: number;
  /** The part of `workloads` in tmpfs or shared segments. This and the next four are absent if small. */
  readonly shared?: number;
  /** The part of `workloads` that is locked, and so cannot be swapped. */
  readonly locked?: number;
  /** The part of `unattributed` that is locked files. */
  readonly lockedFiles?: number;
  /** The part of `kernel` in slabs that cannot be reclaimed. */
  readonly slab?: number;
  /** The part of `cache` that is ZFS's. It is an estimate, since ZFS counts only the whole host. */
  readonly arc?: number;
  /** All of it is in the Movable zone, which the kernel's own allocations cannot use. */
  readonly isMovableOnly?: boolean;
}

/** What the kernel counts only for the whole host. Each is absent unless it matters. */
export interface HostDetails {
  readonly swap?: { readonly bytes: number; readonly used: number };
  /** It takes `bytes` of memory to hold `stored` of what is swapped out. */
  readonly zswap?: { readonly bytes: number; readonly stored: number };
  readonly ksm?: { readonly saved: number; readonly isAcrossDomains: boolean };
  /** ZFS's cache, and how much of it lies above its minimum. */
  readonly arc?: { readonly bytes: number; readonly reclaimable: number };
  readonly largestSlab?: NamedBytes;
  /** The largest in tmpfs. A path is users' text. */
  readonly files?: readonly NamedBytes[];
}

export interface NamedBytes {
  readonly name: string;
  readonly bytes: number;
}

/** `count` pages of `size` bytes, of which `used` are in use. */
export interface PoolPicture {
  readonly size: number;
  readonly count: number;
  readonly used: number;
}

export interface WorkloadPicture {
  /** `KIND:NAME`, unique in a picture. The name is users' text. */
  readonly workload: string;
  /** Its path from the cgroup mount, with no slash before it. The root's is empty. */
  readonly cgroup: string;
  /** Anonymous and shared memory. */
  readonly bytes: DomainBytes;
  /** Huge pages of every size, which `bytes` leaves out. */
  readonly hugeBytes: DomainBytes;
  /** `hugeBytes` by page size, as in `{"2097152": {"0": 4194304}}`. Absent if it has none. */
  readonly hugeBytesBySize?: Readonly<Record<number, DomainBytes>>;
  /** The domains of the CPUs that it may run on. Absent if that is every domain with CPUs. */
  readonly cpuDomains?: readonly number[];
  /** The domains that its cpuset lets it take memory from. Absent if that is all of them. */
  readonly allowedDomains?: readonly number[];
  /** Its cgroup's `memory.max`. Absent if it has none. */
  readonly limit?: number;
  /** Its cgroup's `memory.high`, above which it is slowed. */
  readonly high?: number;
  /** The domains that a process of its own is kept to by a bind policy. */
  readonly boundDomains?: readonly number[];
  /** A pod's containers that have a cpuset, if they do not all have the same. */
  readonly containers?: readonly { readonly name: string; readonly domains: readonly number[] }[];
  /** The part of `bytes` in tmpfs or shared segments. Absent if small, like the next. */
  readonly shared?: number;
  /** What it has in swap, which `bytes` leaves out. */
  readonly swap?: number;
  /** The kernel knows nothing of tenants, so the agent fills this in from the tenants' rules. */
  readonly tenant?: string;
}

/** The percentage of the last ten seconds in which some tasks, or all, waited for memory. */
export interface Pressure {
  readonly some: number;
  readonly full: number;
}

/** What a domain's huge pools take of it, whether or not their pages are in use. */
export function pooledBytes({ hugePages }: Pick<DomainPicture, 'hugePages'>): number {
  return hugePages.reduce((sum, { size, count }) => sum + size * count, 0);
}

/** What a domain could still give in ordinary pages, if the kernel dropped all that it can. */
export function availableBytes(domain: DomainPicture): number {
  return domain.bytes - pooledBytes(domain) - domain.unreclaimable;
}

/** The domains that a workload's cpuset and policy keep it to. Undefined if it may use any. */
export function confinementOf({
  boundDomains,
  allowedDomains,
}: Pick<WorkloadPicture, 'boundDomains' | 'allowedDomains'>): readonly number[] | undefined {
  return boundDomains ?? allowedDomains;
}

/** Whether a row stands for what ended workloads left in tmpfs. A slice has no processes of its own. */
export function isLeftover(workload: string): boolean {
  return /#left$|^unit:.*\.slice$/.test(workload);
}
