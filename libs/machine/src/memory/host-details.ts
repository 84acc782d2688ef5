// Reads what the kernel counts only for the whole host, and only where it matters.
import type { DomainCounters, HostDetails, NamedBytes } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { numberAfter } from '../workloads/files.js';
import { withoutBlanks } from './bounds.js';
import { fieldsIn } from './domains.js';
import { largestFilesInTmpfs } from './tmpfs-files.js';

const LEAST_BYTES = 16 * 2 ** 20;
/** Files and slab caches are looked up only if they fill this share of a domain. */
const NOTABLE_SHARE = 0.1;
const KSM = 'sys/kernel/mm/ksm';

export class HostDetailsReader {
  private last: HostDetails = {};
  /** How much was shared when the files were last looked up. */
  private sharedAtSearch = 0;

  constructor(
    private readonly machine: Machine,
    private readonly pageSize: number,
  ) {}

  /** ZFS's cache changes by the second. The rest is read again only if `isThorough`. */
  read(domains: readonly DomainCounters[], isThorough: boolean): HostDetails {
    const isNotable = (part: 'shared' | 'slab'): boolean =>
      domains.some((each) => each[part] > NOTABLE_SHARE * each.bytes);
    const shared = isNotable('shared') ? domains.reduce((sum, each) => sum + each.shared, 0) : 0;
    let { files } = this.last;
    if (isThorough || Math.abs(shared - this.sharedAtSearch) > NOTABLE_SHARE * shared) {
      files = shared > 0 ? largestFilesInTmpfs(this.machine) : undefined;
      this.sharedAtSearch = shared;
    }
    const slow = isThorough
      ? {
          ...this.swap(),
          ksm: this.ksm(),
          largestSlab: isNotable('slab') ? this.largestSlab() : undefined,
        }
      : this.last;
    const arc = isThorough || this.last.arc ? readArc(this.machine) : undefined;
    return (this.last = withoutBlanks({ ...slow, arc, files: files?.length ? files : undefined }));
  }

  private swap(): Pick<HostDetails, 'swap' | 'zswap'> {
    const fields = fieldsIn(this.machine.read('proc/meminfo'));
    const [bytes = 0, free = 0, pool = 0, stored = 0] = [
      'SwapTotal',
      'SwapFree',
      'Zswap',
      'Zswapped',
    ].map((name) => fields.get(name));
    return {
      swap: bytes - free >= LEAST_BYTES ? { bytes, used: bytes - free } : undefined,
      zswap: stored >= LEAST_BYTES ? { bytes: pool, stored } : undefined,
    };
  }

  private ksm(): HostDetails['ksm'] {
    const saved = Number(this.machine.read(`${KSM}/pages_sharing`) ?? 0) * this.pageSize;
    return saved >= LEAST_BYTES
      ? { saved, isAcrossDomains: this.machine.read(`${KSM}/merge_across_nodes`) === '1' }
      : undefined;
  }

  /** /proc/slabinfo takes root. */
  private largestSlab(): NamedBytes | undefined {
    const rows = (this.machine.read('proc/slabinfo') ?? '').matchAll(
      /^([\w:.()-]{1,64}) +\d+ +(\d+) +(\d+) /gm,
    );
    return Array.from(rows, ([, name = '', count, size]) => ({
      name,
      bytes: Number(count) * Number(size),
    }))
      .filter(({ name }) => !/dentry|inode|buffer_head|radix_tree|^xfs_|-rcl-/.test(name))
      .sort((a, b) => b.bytes - a.bytes)[0];
  }
}

/** Each row is a name, a type and a value. */
export function readArc(machine: Machine): HostDetails['arc'] {
  const text = machine.read('proc/spl/kstat/zfs/arcstats');
  const [bytes = 0, least = 0] = ['size', 'c_min'].map((name) =>
    numberAfter(String.raw`${name} +\d+`, text),
  );
  return bytes > 0 ? { bytes, reclaimable: Math.max(0, bytes - least) } : undefined;
}
