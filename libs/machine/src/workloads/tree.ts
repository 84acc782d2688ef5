import type { Machine } from '../confinement/machine.js';
import { list, stat } from './files.js';
import { type Identity, nameOf, type Nesting, recognise } from './recognise.js';
import { Registries } from './registries.js';

/** Whatever is nested deeper counts with the cgroup above it. */
const DEEPEST = 32;
/** A folder has two links plus one per subfolder, so leaf cgroups need not be listed. */
const LINKS_OF_A_LEAF = 2;

/** A running workload. It is the same object for as long as its cgroup exists. */
export interface Workload {
  /** `KIND:NAME`, which no other living workload has. */
  readonly name: string;
  /** Its name before any suffix was added to make it unique. Rules and grants go by this. */
  readonly label: string;
  readonly cgroup: string;
  readonly inode: number;
  readonly identity: Identity;
  /** The workloads directly inside it. The kernel's counts for its cgroup include theirs. */
  readonly inner: readonly Workload[];
  /** Those that were directly inside it at the walk before, and have ended. */
  readonly ended: readonly Workload[];
}

type Entry = { -readonly [Key in keyof Workload]: Workload[Key] } & {
  /** Its manager's files have not given its name. */
  isNameless?: boolean;
};

export interface Walk {
  readonly root: Workload;
  /** Includes the root. */
  readonly all: readonly Workload[];
  /** Cgroups that we have no permission to list. */
  readonly unreadable: readonly string[];
  /** Workloads known only by an id, or by what their cgroup keeps of their name. */
  readonly nameless: readonly Workload[];
}

/** Finds the workloads in a tree of cgroups, and remembers them from one walk to the next. */
export class WorkloadTree {
  private entries = new Map<string, Entry>();

  /** `mount` is the tree's place under the machine's root. */
  constructor(
    private readonly machine: Machine,
    private readonly mount: string,
  ) {}

  /** Names are looked up once, and with `retry` again for those that were not found. */
  walk(retry: boolean): Walk {
    const found = new Map<string, Entry>();
    const unreadable: string[] = [];
    const visit = (cgroup: string, around: Nesting, depth: number): Workload[] => {
      const folder = stat(this.machine, `${this.mount}/${cgroup}`);
      if (!folder && depth > 0) return [];
      const entry = this.entryAt(cgroup, folder?.ino ?? 0, around);
      const nesting = entry?.identity.nesting ?? around;
      const isEnd = nesting === 'none' || folder?.nlink === LINKS_OF_A_LEAF || depth === DEEPEST;
      const children = isEnd ? [] : this.children(cgroup, unreadable);
      const inner = children.flatMap((child) => visit(child, nesting, depth + 1));
      if (!entry) return inner;
      entry.ended = entry.inner.filter((each) => found.get(each.cgroup) !== each);
      entry.inner = inner;
      found.set(cgroup, entry);
      return [entry];
    };
    const [root] = visit('', 'all', 0) as [Workload];
    this.entries = found;
    const all = [...found.values()];
    this.giveNames(all, retry);
    return { root, all, unreadable, nameless: all.filter(({ isNameless }) => isNameless) };
  }

  /** A workload's own cgroups, its top one first, without those of the workloads inside it. */
  cgroupsOf({ cgroup }: Workload): string[] {
    const from = (path: string, depth: number): string[] => {
      const isLeaf = stat(this.machine, `${this.mount}/${path}`)?.nlink === LINKS_OF_A_LEAF;
      const children = isLeaf || depth === DEEPEST ? [] : this.children(path);
      const own = children.filter((child) => !this.entries.has(child));
      return [path, ...own.flatMap((child) => from(child, depth + 1))];
    };
    return from(cgroup, 0);
  }

  /** A restarted service has the old path, and a new inode. */
  private entryAt(cgroup: string, inode: number, around: Nesting): Entry | undefined {
    const known = this.entries.get(cgroup);
    if (known?.inode === inode) return known;
    const identity = recognise(cgroup, around);
    return identity && { name: '', label: '', cgroup, identity, inode, inner: [], ended: [] };
  }

  private children(cgroup: string, unreadable?: string[]): string[] {
    const folder = `${this.mount}/${cgroup}`;
    const entries = list(this.machine, folder);
    if (!entries && stat(this.machine, folder)) unreadable?.push(cgroup);
    const prefix = cgroup === '' ? '' : `${cgroup}/`;
    return (entries ?? []).filter(({ isFolder }) => isFolder).map(({ name }) => prefix + name);
  }

  /** If two workloads have the same name, the older keeps it and the newer gets its id appended. */
  private giveNames(all: readonly Entry[], retry: boolean): void {
    const pending = all.filter(({ name, isNameless }) => name === '' || (retry && isNameless));
    if (pending.length === 0) return;
    const registries = new Registries(this.machine);
    const taken = new Set(all.map(({ name }) => name));
    for (const entry of pending.sort((a, b) => a.inode - b.inode)) {
      const { id, registry, uid } = entry.identity;
      const registered = registry && registries.nameOf(registry, id, uid);
      entry.isNameless = registry !== undefined && registered === undefined;
      const label = nameOf(entry.identity, registered);
      if (label === entry.label) continue;
      entry.label = entry.name = label;
      while (taken.has(entry.name)) entry.name += `#${id.replace(/^([\da-f]{12})\w{52}$/, '$1')}`;
      taken.add(entry.name);
    }
  }
}
