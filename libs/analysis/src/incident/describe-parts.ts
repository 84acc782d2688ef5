// Names each part of an account of memory, and says what to do about a large one.
import {
  formatBytes,
  type HostDetails,
  type MemoryPart,
  type PartKind,
  quote,
} from '@domainset/domain';
import { listed } from '../explain/phrases.js';

export interface DescribedPart extends MemoryPart {
  readonly name: string;
  /** Only for a part that is large enough to matter. */
  readonly advice?: string;
}

export interface Clues extends Pick<HostDetails, 'largestSlab' | 'files' | 'arc'> {
  /** The names of the processes that ran. */
  readonly processes?: readonly string[];
  readonly idleHugeBytes?: number;
  /** The parts are those of one cgroup. */
  readonly isCgroup?: boolean;
}

export const NOTABLE_SHARE = 0.15;
const MOST_FILES = 3;

const NAMES: Readonly<Record<PartKind, string>> = {
  processes: 'processes',
  tmpfs: 'tmpfs and shared memory',
  locked: 'locked memory',
  slab: "the kernel's unreclaimable slab",
  kernel: "the kernel's other memory",
  'huge-pages': 'huge page pools',
  zfs: "ZFS's cache (ARC)",
  cache: 'cache',
  unaccounted: 'in no counter',
  free: 'free',
};

const ADVICE: Readonly<Partial<Record<PartKind, (clues: Clues) => string>>> = {
  tmpfs: ({ files = [] }) => {
    const named = files
      .slice(0, MOST_FILES)
      .map(({ name, bytes }) => `${quote(name)} (${formatBytes(bytes)})`);
    const where =
      named.length > 0
        ? `The host's largest files there: ${listed(named)}.`
        : '"df -ht tmpfs" and "ipcs -m" show where it is.';
    return `A kill does not free a file in tmpfs. ${where}`;
  },
  locked: () =>
    'It can be neither swapped nor dropped. "grep VmLck /proc/*/status" shows who locks it. A guest with a passed-through device locks all of its own.',
  slab: ({ largestSlab, isCgroup }) => {
    if (isCgroup)
      return 'The kernel made it for this cgroup. Look for leaked files, sockets, watches or mounts.';
    const largest = largestSlab
      ? `The largest cache is ${largestSlab.name}, with ${formatBytes(largestSlab.bytes)}.`
      : '"slabtop -o -s c" shows the largest cache.';
    return `No process holds it, so a kill does not free it. ${largest} If that keeps growing, the kernel or a driver leaks.`;
  },
  kernel: () =>
    "It is page tables, stacks, socket buffers and the kernel's caches. Many processes that map one large segment need huge pages.",
  'huge-pages': ({ idleHugeBytes = 0 }) =>
    `Nothing else can use them${idleHugeBytes > 0 ? `, and ${formatBytes(idleHugeBytes)} of them lay unused. Lower nr_hugepages` : ''}.`,
  zfs: ({ arc }) =>
    `It gives back ${arc ? `up to ${formatBytes(arc.reclaimable)} of the host's ${formatBytes(arc.bytes)}` : 'memory'}, but perhaps too slowly for a sudden need. zfs_arc_max caps it.`,
  unaccounted: ({ processes = [], isCgroup }) => {
    if (isCgroup)
      return "The report has no figure for it. It is most likely the kernel's own memory.";
    const suspect = processes.includes('zed')
      ? "ZFS's ARC is the likely one, since zed runs, though the report cannot prove it. zfs_arc_max caps that."
      : "ZFS's ARC, zram, a GPU, a balloon and network buffers are the usual ones.";
    return `A driver or module holds it. ${suspect}`;
  },
};

export function describeParts(parts: readonly MemoryPart[], clues: Clues): DescribedPart[] {
  const whole = parts.reduce((sum, { bytes }) => sum + bytes, 0);
  return parts.map(({ kind, bytes }) => ({
    kind,
    bytes,
    name: NAMES[kind],
    advice: bytes >= NOTABLE_SHARE * whole ? ADVICE[kind]?.(clues) : undefined,
  }));
}
