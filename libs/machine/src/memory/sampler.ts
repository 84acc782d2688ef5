import { join } from 'node:path';
import {
  addPages,
  atMost,
  beyond,
  compareText,
  type DomainBytes,
  domainsOf,
  formatBytes,
  pagesOn,
  type Picture,
  picturesOfDomains,
  plural,
  type Pressure,
  quote,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import { numberAfter } from '../workloads/files.js';
import { type Walk, type Workload, WorkloadTree } from '../workloads/tree.js';
import {
  type FinerBounds,
  readBounds,
  readFinerBounds,
  withoutBlanks,
  type WorkloadBounds,
} from './bounds.js';
import { CgroupStats, type Resident } from './cgroup-stats.js';
import { type DomainReading, readDomains, readSpare } from './domains.js';
import { HostDetailsReader } from './host-details.js';
import { HugePages } from './huge-pages.js';
import { type Leftover, Leftovers, NEGLIGIBLE_BYTES } from './leftovers.js';
import { OomAttributor, type OomSign } from './ooms.js';
import { ShortLived } from './short-lived.js';

/** Limits, cpusets and missing names seldom change, so they are read again only this often. */
const SAMPLES_BETWEEN_THOROUGH = 12;
/** A smaller workload's policy, and less than this in tmpfs or swap, are left out of a picture. */
const SIZEABLE_BYTES = 16 * 2 ** 20;
/** A cgroup may be seen before its manager has confined it, and the guard must know a grower's cpuset. */
const GROWTH_BETWEEN_READS = 1.25;

export interface MemorySample {
  readonly picture: Picture;
  /** OOM activity since the previous sample. Empty in the first sample. */
  readonly ooms: readonly OomSign[];
  /** The boot time is derived from the wall clock, so it moves when the clock is set. */
  readonly boot: { readonly id: string; readonly time: string };
}

/** With what only an agent on the machine needs. */
export interface DetailedSample extends MemorySample {
  readonly walk: Walk;
  /** Each workload's own memory, without that of the workloads inside it. */
  readonly resident: ReadonlyMap<Workload, Resident>;
  readonly leftovers: readonly Leftover[];
  /** The domains that have only a Movable zone. */
  readonly movable: readonly number[];
  /** Not every cgroup could be read, so a workload that is not in it may still run. */
  readonly isPartial: boolean;
}

/** Takes pictures of this machine. It only reads, and is cheap to ask again and again. */
export class Sampler {
  private readonly stats: CgroupStats;
  private readonly tree: WorkloadTree;
  private readonly hugePages: HugePages;
  private readonly oomAttributor: OomAttributor;
  private readonly leftovers: Leftovers;
  private bounds = new WeakMap<Workload, WorkloadBounds>();
  private finerBounds = new WeakMap<Workload, FinerBounds>();
  private swapped = new Map<Workload, number>();
  private readonly shortLived?: ShortLived;
  private readonly details: HostDetailsReader;
  private readonly outlines = new WeakMap<Workload, string>();
  /** What each held when its bounds were last read. */
  private readonly sizes = new WeakMap<Workload, number>();
  private boot: MemorySample['boot'];
  private hostKills?: number;
  /** What each domain's headroom has that its meminfo does not show, as of the last sample. */
  private offsets: (readonly [number, number])[] = [];
  private taken = 0;

  /** With `watches`, it also notices services that begin and end between two samples. */
  constructor(
    private readonly machine: Machine,
    { watches = false } = {},
  ) {
    this.leftovers = new Leftovers(machine);
    this.boot = readBoot(machine, new Date().toISOString());
    this.stats = new CgroupStats(machine);
    this.shortLived = watches ? new ShortLived(machine, this.stats.mount) : undefined;
    this.details = new HostDetailsReader(machine, this.stats.pageSize);
    this.tree = new WorkloadTree(machine, this.stats.mount);
    this.oomAttributor = new OomAttributor(this.stats, this.tree);
    this.hugePages = new HugePages(machine, this.stats, this.tree);
  }

  /** Memory use is always read anew. With `thorough`, or after a kill, limits and cpusets are too. */
  sample({ thorough = false } = {}): DetailedSample {
    const hostKills = numberAfter('oom_kill', this.machine.read('proc/vmstat'));
    const isThorough =
      thorough || hostKills !== this.hostKills || this.taken % SAMPLES_BETWEEN_THOROUGH === 0;
    if (isThorough) [this.bounds, this.finerBounds] = [new WeakMap(), new WeakMap()];
    this.boot = readBoot(this.machine, this.boot.time);
    const walk = this.tree.walk(isThorough);
    const ooms =
      isThorough || hostKills === undefined ? this.oomAttributor.activity(walk, hostKills) : [];
    this.hostKills = hostKills;
    const notes: string[] = [];
    const domains = readDomains(this.machine, this.stats.pageSize, notes);
    const resident = this.residentOf(walk.root, domains);
    this.leftovers.update(
      new Map([...resident].map(([each, { shared }]) => [each, shared])),
      this.shortLived?.take(walk),
    );
    return {
      picture: this.picture(walk, domains, resident, { isThorough, notes }),
      ooms: this.taken++ === 0 ? [] : ooms,
      boot: this.boot,
      walk,
      isPartial: walk.unreadable.length > 0 || walk.all.length === 1 || this.stats.isContained(),
      resident,
      leftovers: this.leftovers.all,
      movable: domains.filter(({ isMovableOnly }) => isMovableOnly).map(({ id }) => id),
    };
  }

  /** Each domain's headroom, from one file each. It errs low, and is negative below the watermarks. */
  headroom(): DomainBytes {
    return Object.fromEntries(
      this.offsets.map(([id, offset]) => [id, readSpare(this.machine, id) + offset]),
    );
  }

  /** For a caller that has just read a workload's settings. If they changed, its bounds are read again. */
  noteBounds(workload: Workload, outline: string): void {
    if (this.outlines.get(workload) !== outline) this.forgetBounds(workload);
    this.outlines.set(workload, outline);
  }

  private forgetBounds(workload: Workload): void {
    for (const known of [this.bounds, this.finerBounds]) known.delete(workload);
  }

  private noteSize(workload: Workload, bytes: number): void {
    const grown = Math.max(SIZEABLE_BYTES, GROWTH_BETWEEN_READS * (this.sizes.get(workload) ?? 0));
    if (bytes >= grown) this.forgetBounds(workload);
    if (!this.bounds.has(workload)) this.sizes.set(workload, bytes);
  }

  private picture(
    walk: Walk,
    domains: readonly DomainReading[],
    resident: ReadonlyMap<Workload, Resident>,
    { isThorough, notes }: { isThorough: boolean; notes: readonly string[] },
  ): Picture {
    const left = this.leftovers.all;
    const huge = this.hugePages.attribute(walk.all, domains, isThorough);
    const details = this.details.read(domains, isThorough);
    if (isThorough) this.swapped = this.swappedOf(details.swap ? walk.all : []);
    const workloads = walk.all.flatMap((workload): WorkloadPicture[] => {
      const bytes = left
        .filter(({ parent }) => parent === workload.cgroup)
        .reduce((rest, each) => beyond(rest, each.bytes), resident.get(workload)?.bytes ?? {});
      const hugeBytesBySize = huge.held.get(workload);
      if (domainsOf(bytes).length === 0 && !hugeBytesBySize) return [];
      const { name, cgroup } = workload;
      this.noteSize(workload, totalPages(bytes));
      const hugeBytes = Object.values(hugeBytesBySize ?? {}).reduce(addPages, {});
      const rest = {
        ...(hugeBytesBySize && { hugeBytesBySize }),
        ...this.boundsOf(workload, domains),
        ...(totalPages(bytes) >= SIZEABLE_BYTES && this.finerBoundsOf(workload, domains)),
        ...withoutBlanks({
          shared: ifSizeable(
            Math.min(totalPages(bytes), totalPages(resident.get(workload)?.shared ?? {})),
          ),
          swap: ifSizeable(this.swapped.get(workload)),
        }),
      };
      return [{ workload: name, cgroup, bytes, hugeBytes, ...rest }];
    });
    for (const { label, parent, bytes } of left)
      workloads.push({ workload: `${label}#left`, cgroup: parent, bytes, hugeBytes: {} });
    const heldOn = (id: number): number =>
      workloads.reduce((sum, { bytes }) => sum + pagesOn(bytes, id), 0);
    const pressure = readPressure(this.machine);
    const pictures = picturesOfDomains(domains, details.arc, ({ id }) => heldOn(id));
    const reclaimable = details.arc ? details.arc.reclaimable / details.arc.bytes : 0;
    this.offsets = domains.map(({ id, reserve }, at) => [
      id,
      (pictures[at]?.arc ?? 0) * reclaimable - reserve,
    ]);
    return {
      domains: pictures,
      workloads: workloads.sort((a, b) => compareText(a.workload, b.workload)),
      ...(pressure && { pressure }),
      ...(Object.keys(details).length > 0 && { details }),
      notes: [...notes, ...this.doubts(walk, resident.size > 0, huge.unclaimed)],
    };
  }

  /** Each workload's count less those of the workloads inside it, so that nothing counts twice. */
  private residentOf(root: Workload, domains: readonly DomainReading[]): Map<Workload, Resident> {
    const onlyDomain = domains.length === 1 ? domains[0]?.id : undefined;
    const own = new Map<Workload, Resident>();
    const visit = (workload: Workload): Resident => {
      const whole = this.stats.resident(workload.cgroup, onlyDomain);
      if (whole && workload.inner.length === 0) {
        own.set(workload, whole);
        return whole;
      }
      const inner = workload.inner.map(visit).reduce(added, NOTHING);
      if (!whole) return inner;
      // The files are not read at one instant, so a difference can dip below zero. It can also hold
      // what one inside has freed meanwhile, which a second read does not.
      const isDoubtful = totalPages(beyond(whole.bytes, inner.bytes)) >= NEGLIGIBLE_BYTES;
      const again = (isDoubtful && this.stats.resident(workload.cgroup, onlyDomain)) || whole;
      const rest = {
        bytes: beyond(atMost(whole.bytes, again.bytes), inner.bytes),
        shared: beyond(atMost(whole.shared, again.shared), inner.shared),
      };
      own.set(workload, rest);
      return added(inner, rest);
    };
    visit(root);
    return own;
  }

  private boundsOf(workload: Workload, domains: readonly DomainReading[]): WorkloadBounds {
    const bounds =
      this.bounds.get(workload) ??
      readBounds(this.machine, this.stats, this.tree.cgroupsOf(workload), domains);
    this.bounds.set(workload, bounds);
    return bounds;
  }

  private finerBoundsOf(workload: Workload, domains: readonly DomainReading[]): FinerBounds {
    const context = { domains, isPod: workload.identity.kind === 'pod' };
    const bounds =
      this.finerBounds.get(workload) ??
      readFinerBounds(this.machine, this.stats, this.tree.cgroupsOf(workload), context);
    this.finerBounds.set(workload, bounds);
    return bounds;
  }

  private swappedOf(workloads: readonly Workload[]): Map<Workload, number> {
    const whole = new Map(
      workloads.map((each) => [each, this.stats.figure(each.cgroup, 'memory.swap.current') ?? 0]),
    );
    const own = (workload: Workload, bytes: number): number =>
      workload.inner.reduce((rest, each) => rest - (whole.get(each) ?? 0), bytes);
    return new Map([...whole].map(([each, bytes]) => [each, own(each, bytes)]));
  }

  private doubts({ unreadable, nameless }: Walk, hasStats: boolean, unclaimed: number): string[] {
    const mount = join(this.machine.root, this.stats.mount);
    const byId = nameless.filter(({ identity }) => identity.registry !== 'libvirt');
    return [
      !hasStats &&
        `No cgroup's memory can be read by domain under ${mount}, so workloads are not shown. ` +
          'That takes Linux 5.10 or later, with the memory controller on.',
      this.stats.version === 1 &&
        "This machine has cgroup v1, in which a workload's memory includes the files that it has locked.",
      this.stats.isContained() &&
        "Only this container's cgroups can be seen, so the host's other workloads are unattributed.",
      hasStats &&
        unreadable.length > 0 &&
        `${plural(unreadable.length, 'cgroup')} may not be read, such as ${quote(`/${unreadable[0]}`)}, ` +
          'so what is in them counts with what is around them. Run as root.',
      byId.length > 0 &&
        `${plural(byId.length, 'workload')} can be shown only by id, for want of a name in ` +
          "their managers' files. Most of those take root to read.",
      unclaimed > 0 &&
        `${formatBytes(unclaimed)} of huge pages are in use by nobody who can be found: by files ` +
          'in hugetlbfs that nothing maps, or by processes that take root to read.',
    ].filter((note) => note !== false);
  }
}

function ifSizeable(bytes = 0): number | undefined {
  return bytes >= SIZEABLE_BYTES ? bytes : undefined;
}

const NOTHING: Resident = { bytes: {}, shared: {} };

function added(a: Resident, b: Resident): Resident {
  return { bytes: addPages(a.bytes, b.bytes), shared: addPages(a.shared, b.shared) };
}

function readPressure(machine: Machine): Pressure | undefined {
  const text =
    machine.read('proc/pressure/memory') ?? machine.read('sys/fs/cgroup/memory.pressure');
  const [, some, full] = /^some avg10=([\d.]+).*\nfull avg10=([\d.]+)/.exec(text ?? '') ?? [];
  return some === undefined ? undefined : { some: Number(some), full: Number(full) };
}

/** `latest` is an upper bound on the boot time, used if the kernel does not give that time. */
function readBoot(machine: Machine, latest: string): MemorySample['boot'] {
  const uptime = Number.parseFloat(machine.read('proc/uptime') ?? '');
  const seconds = Number.isFinite(uptime)
    ? Math.floor(Date.now() / 1000 - uptime)
    : numberAfter('btime', machine.read('proc/stat'));
  return {
    id: machine.read('proc/sys/kernel/random/boot_id') ?? 'unknown',
    time: seconds === undefined ? latest : new Date(seconds * 1000).toISOString(),
  };
}
