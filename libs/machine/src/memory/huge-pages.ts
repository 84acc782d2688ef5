import { addPages, type DomainBytes, domainsOf, pagesOn, totalPages } from '@domainset/domain';
import type { Machine } from '../confinement/machine.js';
import type { Workload, WorkloadTree } from '../workloads/tree.js';
import type { CgroupStats } from './cgroup-stats.js';
import type { DomainReading } from './domains.js';
import { type HugeMapping, hugeMappingsOf } from './huge-mappings.js';

type BySize = Record<number, DomainBytes>;

/** Divides the huge pages in use among workloads, never assigning more than remain. */
class Shares {
  readonly held = new Map<Workload, BySize>();
  private readonly left = new Map<number, Record<number, number>>();

  constructor(domains: readonly DomainReading[]) {
    for (const { id, hugePages } of domains) {
      for (const { size, used } of hugePages.filter((pool) => pool.used > 0)) {
        this.left.set(size, { ...this.left.get(size), [id]: size * used });
      }
    }
  }

  get sizes(): number[] {
    return [...this.left.keys()];
  }

  get unclaimed(): number {
    return [...this.left.values()].reduce((sum, bytes) => sum + totalPages(bytes), 0);
  }

  give(workload: Workload, size: number, bytes: DomainBytes): void {
    const left = this.left.get(size) ?? {};
    for (const id of domainsOf(bytes)) {
      const share = Math.min(pagesOn(bytes, id), pagesOn(left, id));
      if (share === 0) continue;
      left[id] = pagesOn(left, id) - share;
      const held = this.held.get(workload) ?? {};
      this.held.set(workload, { ...held, [size]: addPages(held[size] ?? {}, { [id]: share }) });
    }
  }
}

/** Finds who holds the huge pages. That is slow, so the result is cached until pool use changes. */
export class HugePages {
  private use = '';
  private shares = new Shares([]);

  constructor(
    private readonly machine: Machine,
    private readonly stats: CgroupStats,
    private readonly tree: WorkloadTree,
  ) {}

  /** With `retry` it also looks again for the holders of pages that had none. */
  attribute(
    workloads: readonly Workload[],
    domains: readonly DomainReading[],
    retry: boolean,
  ): { readonly held: ReadonlyMap<Workload, BySize>; readonly unclaimed: number } {
    const use = domains
      .flatMap(({ id, hugePages }) => hugePages.map(({ size, used }) => `${id}/${size}=${used}`))
      .join();
    const { held, unclaimed } = this.shares;
    // A holder may end, and another take as many pages, between two samples.
    const areHoldersAlive = workloads.filter((each) => held.has(each)).length === held.size;
    if (use !== this.use || !areHoldersAlive || (retry && unclaimed > 0)) {
      this.use = use;
      this.shares = new Shares(domains);
      this.askController(workloads);
      if (this.shares.unclaimed > 0) this.askProcesses(workloads);
    }
    return this.shares;
  }

  /** Skips workloads that contain others: a slice's count includes services that may have no count. */
  private askController(workloads: readonly Workload[]): void {
    for (const size of this.shares.sizes) {
      for (const workload of workloads.filter(({ inner }) => inner.length === 0)) {
        this.shares.give(workload, size, this.stats.huge(workload.cgroup, size) ?? {});
      }
    }
  }

  /** Shared pages go to whoever maps most of them. In a tie, a VM wins over its virtual switch. */
  private askProcesses(workloads: readonly Workload[]): void {
    const charged = new Set(this.shares.held.keys());
    const claims = new Map<string, HugeMapping & { workload: Workload; weight: number }>();
    for (const workload of workloads) {
      const cgroups = this.tree.cgroupsOf(workload);
      const pids = cgroups.flatMap((cgroup) => this.stats.tasks(cgroup, 'processes'));
      for (const mapping of pids.flatMap((pid) => hugeMappingsOf(this.machine, pid))) {
        const weight = totalPages(mapping.bytes) + Number(workload.identity.kind === 'vm');
        if (weight <= (claims.get(mapping.object)?.weight ?? 0)) continue;
        claims.set(mapping.object, { ...mapping, workload, weight });
      }
    }
    for (const { workload, pageSize, bytes } of claims.values()) {
      if (!charged.has(workload)) this.shares.give(workload, pageSize, bytes);
    }
  }
}
