import { type DomainBytes, formatBytes, formatIdList } from '@domainset/domain';
import { sliceName } from '@domainset/text';
import type { Cgroup } from '../../confinement/cgroup.js';
import { isAtGate } from '../../confinement/gate.js';
import type { Claims } from '../../confinement/observe.js';
import { RunNames } from '../../confinement/run-names.js';
import type { Bounds, Subtree } from '../../confinement/subtree.js';
import { cgroupAt } from '../cgroup-settings.js';
import { type HostAccess, NO_LIMIT } from '../manager.js';
import { propertiesOf } from '../systemd/properties.js';

export interface RunName {
  readonly tenant: string;
  readonly name: string;
}

/** A run whose supervisor and processes have gone. It may have left memory in tmpfs. */
export interface EndedRun extends RunName {
  readonly held: DomainBytes;
}

/** The cgroups that `run` starts programs in. This never kills or signals a process. */
export class TenantCgroups {
  private readonly names: RunNames;

  constructor(
    host: HostAccess,
    private readonly subtree: Subtree,
  ) {
    this.names = new RunNames(host.machine, subtree.top.path);
  }

  claims(): Claims {
    const { subtree } = this;
    const usage = new Map(
      subtree.tenants().map((name) => [name, subtree.tenant(name).residentBytes() ?? {}]),
    );
    const cgroups = new Map([...usage.keys()].map((name) => [subtree.tenant(name).path, name]));
    return { usage, cgroups, unmatched: [] };
  }

  ended(runs: readonly RunName[]): EndedRun[] {
    return runs.flatMap((run) => {
      const cgroup = this.subtree.tenant(run.tenant).child(run.name);
      return this.hasEnded(cgroup) ? { ...run, held: cgroup.residentBytes() ?? {} } : [];
    });
  }

  /** Sets a tenant's cgroup, and removes those of ended runs that are not `listed`. Gives warnings. */
  keep(tenant: string, bounds: Bounds, listed: ReadonlySet<string>): string[] {
    const runs = this.sweep(tenant, listed);
    // A program keeps the domains that it may use until it has been moved.
    const domains = [...bounds.domains, ...runs.flatMap((run) => run.ids('cpuset.mems'))];
    const cgroup = this.subtree.widen(tenant, { ...bounds, domains });
    // In a dry run a new cgroup is not there to be read back.
    const isSet = !cgroup.exists() || this.subtree.narrow(tenant, { ...bounds, domains });
    const stuck = runs.flatMap((run) => this.warningIfStuck(tenant, run));
    return isSet ? stuck : [...stuck, overLimit(tenant, bounds.bytes)];
  }

  /** Removes the empty cgroups of tenants that the ledger no longer has. Gives warnings. */
  removeAllBut(admitted: ReadonlySet<string>): string[] {
    return this.subtree.tenants().flatMap((name) => {
      if (admitted.has(name)) return [];
      const tenant = this.subtree.tenant(name);
      if (tenant.isPopulated())
        return `${name} is not admitted, but has processes in ${tenant.path}.`;
      tenant.remove();
      return [];
    });
  }

  private sweep(tenant: string, listed: ReadonlySet<string>): Cgroup[] {
    const runs = this.subtree.tenant(tenant).children();
    const ended = runs.filter((run) => !listed.has(run.name) && this.hasEnded(run));
    for (const run of ended) run.remove();
    return runs.filter((run) => listed.has(run.name));
  }

  /** In this order, because once the supervisor is gone nothing more can enter the cgroup. */
  private hasEnded(run: Cgroup): boolean {
    return this.names.isAbandoned(run.name) && !run.isPopulated();
  }

  /** A supervisor that was killed before it opened the gate leaves a process there for ever. */
  private warningIfStuck(tenant: string, run: Cgroup): string[] {
    const pid = this.names.isAbandoned(run.name) ? run.pids().find(isAtGate) : undefined;
    if (pid === undefined) return [];
    return [
      `${tenant}'s ${run.name} was killed before its program started, and an idle flock holds ` +
        `its allocation. End it with "kill ${pid}", and the allocation will be reclaimed.`,
    ];
  }
}

/** The slice that `export` wrote has the partition and the limit of that day. Gives warnings. */
export async function keepSlice(
  host: HostAccess,
  tenant: string,
  { domains, bytes }: Bounds,
  mayChange: boolean,
): Promise<string[]> {
  const name = sliceName(tenant);
  const slice = cgroupAt(host, name);
  if (!slice.exists()) return [];
  const hasDomains = slice.read('cpuset.mems') === formatIdList(domains);
  if (hasDomains && slice.memoryMax() === bytes) return [];
  if (!mayChange) {
    const remedy = 'Export it again, or let the agent keep it, with the mode enforce.';
    return [`${name} differs from the ledger. ${remedy}`];
  }
  const isSafe = slice.unreclaimableBytes() <= bytes;
  const limit = Math.min(isSafe ? bytes : slice.memoryMax(), NO_LIMIT);
  if (isSafe || !hasDomains) await host.systemd.set(name, propertiesOf({ domains, limit }));
  return isSafe ? [] : [overLimit(name, bytes)];
}

function overLimit(who: string, bytes: number): string {
  return (
    `${who} uses more than its limit of ${formatBytes(bytes)}, which the kernel would meet by ` +
    'killing. The limit will be set once the use has fallen below it.'
  );
}
