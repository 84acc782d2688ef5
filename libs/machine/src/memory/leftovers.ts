import {
  addPages,
  atMost,
  beyond,
  type DomainBytes,
  subtractPages,
  totalPages,
} from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import type { Workload } from '../workloads/tree.js';

/** Less than this is not worth a row in a picture, or an event in the ledger. */
export const NEGLIGIBLE_BYTES = 4 * 2 ** 20;

/** Where an agent keeps what it knows, for its successor and for `top`. */
export const LEFTOVERS_FILE = 'run/domainset/leftovers.json';

/** What the ended workloads of one name have left in tmpfs. */
export interface Leftover {
  readonly label: string;
  /** The cgroup that they were in, which the kernel now charges for it. */
  readonly parent: string;
  readonly bytes: DomainBytes;
}

/**
 * Says whose shared memory a slice holds. When a cgroup is removed, the kernel counts its pages with
 * its parent and forgets whose they were. So a workload is taken to have left what it last held, as
 * far as its parent's own count has risen to match. If it alone ended, it left all of that rise.
 */
export class Leftovers {
  private readonly lastShared = new WeakMap<Workload, DomainBytes>();
  all: readonly Leftover[];

  constructor(machine: Machine) {
    this.all = (machine.readJson(LEFTOVERS_FILE) as Leftover[] | undefined) ?? [];
  }

  /** `shared` has each workload's own shared memory, without that of the workloads inside it. */
  update(
    shared: ReadonlyMap<Workload, DomainBytes>,
    shortLived?: ReadonlyMap<string, readonly string[]>,
  ): void {
    const parents = new Set(this.all.map(({ parent }) => parent));
    const next: Leftover[] = [];
    for (const [workload, now] of shared) {
      const unseen = shortLived?.get(workload.cgroup) ?? [];
      if (workload.ended.length + unseen.length > 0 || parents.has(workload.cgroup))
        next.push(...this.within(workload, now, unseen));
      this.lastShared.set(workload, now);
    }
    this.all = next.filter(({ bytes }) => totalPages(bytes) >= NEGLIGIBLE_BYTES);
  }

  private within(parent: Workload, now: DomainBytes, unseen: readonly string[]): Leftover[] {
    const earlier = this.all.filter((each) => each.parent === parent.cgroup);
    const ended = parent.ended.map((each) => ({
      label: each.label,
      parent: parent.cgroup,
      bytes: this.lastShared.get(each) ?? {},
    }));
    const before = this.lastShared.get(parent);
    const expected = addPages(before ?? sum(earlier), sum(ended));
    let gone = beyond(expected, now);
    // It cannot be seen whose memory went. Most goes as its workload ends, and a deleted file is
    // likeliest to be the leftover of that size.
    const misfit = ({ bytes }: Leftover): number => Math.abs(totalPages(bytes) - totalPages(gone));
    const kept = new Map<string, DomainBytes>();
    for (const { label, bytes } of [...ended, ...earlier.sort((a, b) => misfit(a) - misfit(b))]) {
      const lost = atMost(bytes, gone);
      gone = subtractPages(gone, lost);
      kept.set(label, addPages(kept.get(label) ?? {}, subtractPages(bytes, lost)));
    }
    const [only, another] = new Set([...ended.map(({ label }) => label), ...unseen]);
    if (before && only !== undefined && another === undefined)
      kept.set(only, addPages(kept.get(only) ?? {}, beyond(now, expected)));
    return [...kept].map(([label, bytes]) => ({ label, parent: parent.cgroup, bytes }));
  }
}

function sum(leftovers: readonly Leftover[]): DomainBytes {
  return leftovers.map(({ bytes }) => bytes).reduce(addPages, {});
}
