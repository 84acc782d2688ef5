import type { AllocationView, HostView, Service, TenantView } from '@domainset/application';
import { everyPage } from '@domainset/client';
import { domainsetOf, domainsOf, formatBytes } from '@domainset/domain';
import {
  type Cgroup,
  isAtGate,
  isRunName,
  type RunNames,
  type Sample,
  type Subtree,
} from '@domainset/machine';
import { boundsOf } from '../bounds.js';
import { refusalOf, release, type RunRecord } from '../release.js';
import type { Duty } from './duty.js';
import type { AgentLog } from './log.js';

/** The runs that the ledger had at a revision. */
interface Runs {
  readonly revision: number;
  readonly records: readonly RunRecord[];
  /** By tenant. A run that waits, or is just starting, has none. */
  readonly allocations: ReadonlyMap<string, readonly AllocationView[]>;
}

/** Keeps one subtree's cgroups equal to the ledger. It never kills or signals a process. */
export class Keeper implements Duty {
  private runs: Runs = { revision: -1, records: [], allocations: new Map() };

  constructor(
    private readonly service: Service,
    private readonly subtree: Subtree,
    private readonly names: RunNames,
    private readonly log: AgentLog,
    private readonly dryRun: boolean,
  ) {}

  async enforce(seen: HostView): Promise<HostView> {
    const { host, revision } = seen;
    let view = seen;
    if (revision !== this.runs.revision) {
      this.runs = await this.listRuns(seen);
      // Listing takes time, and an old view could narrow what a starting run has just widened.
      view = await this.service.ask('host', { host });
    }
    for (const share of view.tenants) this.apart(() => this.shape(share));
    const admitted = new Set(view.tenants.map(({ tenant }) => tenant));
    for (const name of this.subtree.tenants())
      this.apart(() => this.sweep(name, admitted.has(name)));
    return view;
  }

  sample(): Sample {
    const { subtree } = this;
    const usage = new Map(
      subtree.tenants().map((name) => [name, subtree.tenant(name).residentBytes() ?? {}]),
    );
    const cgroups = new Map([...usage.keys()].map((name) => [subtree.tenant(name).path, name]));
    return { usage, cgroups, unmatched: [] };
  }

  async reclaim(): Promise<void> {
    for (const record of this.runs.records) {
      const { tenant, name } = record;
      const run = this.subtree.tenant(tenant).child(name);
      this.warnIfStuck(tenant, run);
      if (!this.hasEnded(run)) continue;
      const fault = this.dryRun
        ? undefined
        : await release(this.service, record, 'its run died without freeing it');
      if (fault) this.log.trouble(`Cannot reclaim ${tenant}'s ${name}: ${fault.message}`);
      else this.log.info(`reclaim ${tenant}'s ${name}, whose run has died`);
    }
  }

  /** In this order, because once the supervisor is gone nothing more can enter the cgroup. */
  private hasEnded(run: Cgroup): boolean {
    return this.names.isAbandoned(run.name) && !run.isPopulated();
  }

  /** A supervisor that was killed before it opened the gate leaves a process there for ever. */
  private warnIfStuck(tenant: string, run: Cgroup): void {
    const pid = this.names.isAbandoned(run.name) ? run.pids().find(isAtGate) : undefined;
    if (pid === undefined) return;
    this.log.trouble(
      `${tenant}'s ${run.name} was killed before its program started, and an idle flock holds ` +
        `its allocation. End it with "kill ${pid}", and the allocation will be reclaimed.`,
    );
  }

  private shape(share: TenantView): void {
    const runs = this.runs.allocations.get(share.tenant) ?? [];
    const { domains, bytes } = boundsOf(share);
    // A running program keeps the domains that it may fall back on, until it is migrated.
    const bounds = { domains: [...domains, ...runs.flatMap(maskOf)], bytes };
    const cgroup = this.subtree.widen(share.tenant, bounds);
    for (const run of runs) followMigration(cgroup.child(run.allocation), run);
    // In a dry run a new cgroup is not there to be read back.
    if (!cgroup.exists() || this.subtree.narrow(share.tenant, bounds)) return;
    this.log.trouble(
      `${share.tenant} uses more than its limit of ${formatBytes(bytes)}, which the kernel would ` +
        'meet by killing. The limit will be set once the use has fallen below it.',
    );
  }

  /** Removes the empty cgroups of dead runs, and of tenants that the ledger no longer has. */
  private sweep(name: string, isAdmitted: boolean): void {
    const tenant = this.subtree.tenant(name);
    for (const run of tenant.children()) if (this.hasEnded(run)) run.remove();
    if (isAdmitted) return;
    if (!tenant.isPopulated()) tenant.remove();
    else this.log.trouble(`${name} is not admitted, but has processes in ${tenant.path}.`);
  }

  /** A fault in one tenant's cgroup must not hold up the others. */
  private apart(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.log.trouble(refusalOf(error).message);
    }
  }

  private async listRuns({ host, revision }: HostView): Promise<Runs> {
    const { service } = this;
    const records: RunRecord[] = [];
    for await (const threads of everyPage((after) => service.ask('threads', { host, after }))) {
      const own = threads.filter(({ thread }) => isRunName(thread));
      records.push(...own.map(({ tenant, thread }) => ({ host, tenant, name: thread })));
    }
    const allocations = new Map<string, AllocationView[]>();
    // An allocation that has a run's name on another thread was not made by that run.
    const foreign = new Set<string>();
    for (const tenant of new Set(records.map((record) => record.tenant))) {
      const held: AllocationView[] = [];
      const pages = everyPage((after) => service.ask('allocations', { host, tenant, after }));
      for await (const items of pages) {
        for (const item of items.filter(({ allocation }) => isRunName(allocation))) {
          if (item.allocation === item.thread) held.push(item);
          else foreign.add(`${tenant}/${item.allocation}`);
        }
      }
      allocations.set(tenant, held);
    }
    const own = records.filter(({ tenant, name }) => !foreign.has(`${tenant}/${name}`));
    return { revision, records: own, allocations };
  }
}

function maskOf({ domainset }: AllocationView): readonly number[] {
  return domainset === undefined ? [] : domainsetOf(domainset).mask;
}

/** Once the ledger has placed a run elsewhere, a new `cpuset.mems` makes the kernel move it. */
function followMigration(cgroup: Cgroup, run: AllocationView): void {
  const allowed = cgroup.ids('cpuset.mems');
  const [mask, placed] = [maskOf(run), domainsOf(run.placement)];
  const agrees =
    allowed.every((id) => mask.includes(id)) && placed.every((id) => allowed.includes(id));
  if (allowed.length > 0 && !agrees) cgroup.setIds('cpuset.mems', placed);
}
