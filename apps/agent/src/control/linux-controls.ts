import { basename, join } from 'node:path';
import { RefusalError, totalPages } from '@domainset/domain';
import {
  ageOf,
  Cgroup,
  CgroupStats,
  type Claims,
  type Confinement,
  confineRunning,
  describeChange,
  type DetailedSample,
  type EndedRun,
  type HookRequest,
  type HostAccess,
  HostFiles,
  Installation,
  isRunName,
  keepSlice,
  type Machine,
  type ManagerName,
  managerOf,
  MANAGERS,
  NO_LIMIT,
  Records,
  redirect,
  type RunName,
  type Sampler,
  type StoredRecord,
  type Subject,
  type Subtree,
  Systemd,
  takeBack,
  TenantCgroups,
  Throttles,
  type Workload,
  writeHookConfig,
} from '@domainset/machine';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import type { Controls, Emergency, FoundWorkload, Maintained, Reading } from './kernel.js';

/** A service that a rule names may be installed at any time, and a node may join a cluster. */
const MAINTAIN_MS = 60_000;
const NAMES = Object.keys(MANAGERS) as ManagerName[];
const ASKED_AGAIN = NAMES.filter((name) => managerOf(name).isAskedAgain);
const ASKED_ONCE = NAMES.filter((name) => !ASKED_AGAIN.includes(name));

export interface ControlOptions {
  /** Where `run` starts programs. Without it, runs are left alone. */
  readonly subtree?: Subtree;
  readonly dryRun?: boolean;
}

/** Carries an agent's actions to the managers of a real machine. */
export class LinuxControls implements Controls {
  readonly records: Records;
  readonly emergency?: Emergency;
  private readonly host: HostAccess;
  private readonly stats: CgroupStats;
  private readonly tenants?: TenantCgroups;
  private readonly recognised = new WeakMap<Workload, FoundWorkload[]>();
  private readonly origins = new WeakMap<FoundWorkload, Workload>();
  private last?: DetailedSample & { rows?: ReadonlyMap<string, Reading['hugeBytesBySize']> };
  private readonly slow = new Map<
    string,
    { readonly done: Promise<void>; warnings: string[]; isDone: boolean }
  >();
  private maintained?: { readonly outline: string; readonly at: number };

  constructor(
    machine: Machine,
    private readonly sampler: Sampler,
    log: AgentLog,
    { subtree, dryRun = false }: ControlOptions,
  ) {
    const files = new HostFiles(
      machine,
      (change) => dryRun && log.info(describeChange(change)),
      dryRun,
    );
    this.host = { machine, files, systemd: new Systemd(files) };
    this.records = new Records(new HostFiles(machine, undefined, dryRun));
    this.stats = new CgroupStats(machine);
    const throttles = new Throttles(this.host);
    this.emergency = dryRun
      ? undefined
      : {
          redirect: (cgroup, to) => redirect(this.host, cgroup, to),
          slow: (cgroup) => throttles.slow(cgroup),
          cap: (cgroup, bytes) => throttles.cap(cgroup, bytes),
          lift: (cgroup) => throttles.lift(cgroup),
          load: () => this.records.loadGuard(),
          save: (memory) => this.records.saveGuard(memory),
        };
    this.tenants = subtree && new TenantCgroups(this.host, subtree);
  }

  claims(): Claims | undefined {
    return this.tenants?.claims();
  }

  recognise(sample: DetailedSample): FoundWorkload[] {
    if (JSON.stringify(sample.leftovers) !== JSON.stringify(this.last?.leftovers ?? [])) {
      warningsOf(() => this.records.saveLeftovers(sample.leftovers));
    }
    this.last = sample;
    return sample.walk.all.flatMap((workload) => {
      const isEmpty = this.isEmpty(workload, sample);
      const cached = isEmpty ? undefined : this.recognised.get(workload);
      // A name may be read late.
      const known = cached?.every(({ name }) => name === workload.name)
        ? cached
        : this.foundIn(workload, ASKED_ONCE);
      this.recognised.set(workload, known);
      const found = [...known, ...this.foundIn(workload, ASKED_AGAIN)];
      // An empty cgroup may linger. Only a start id shows that a service is between two commands.
      return isEmpty ? found.filter(({ start }) => start !== undefined) : found;
    });
  }

  connected(): ManagerName[] {
    return [...new Installation(this.host.machine).connected(), 'run'];
  }

  identify(request: HookRequest): Subject & { manager: ManagerName } {
    const manager = NAMES.find((name) => name === request.manager);
    const subject = manager && managerOf(manager).identify?.(this.host, request);
    if (!manager || !subject)
      throw new RefusalError('EINVAL', 'No manager of that name has a hook.');
    // A service may start again in the cgroup that it had.
    for (const workload of this.last?.walk.all ?? [])
      if (workload.label === subject.workload) this.recognised.delete(workload);
    return { ...subject, manager };
  }

  answer(request: HookRequest): string | undefined {
    return NAMES.flatMap((name) =>
      name === request.manager ? (managerOf(name).answer?.(request) ?? []) : [],
    )[0];
  }

  async describe(
    workload: Subject & { manager: ManagerName },
    request?: HookRequest,
  ): ReturnType<Controls['describe']> {
    const { host } = this;
    const { manager, id, cgroup } = workload;
    const terms = await managerOf(manager)
      .readTerms(host, workload, request)
      .catch((error: unknown) => ({ fault: refusalOf(error).message }));
    const age = request || cgroup === undefined ? 0 : ageOf(host, cgroup);
    return { terms, age, isDirty: host.systemd.isConfined(basename(cgroup ?? id)) };
  }

  read(found: FoundWorkload): Reading | undefined {
    const { host, stats, last } = this;
    const { manager, cgroup, name } = found;
    const origin = this.origins.get(found);
    const limit = stats.limit(cgroup);
    const domains = stats.cpuset(cgroup, 'mems') ?? [];
    // Of a cgroup that has gone, this would be its parent's cpuset and no limit.
    if (
      !last ||
      !origin ||
      (limit === undefined && !new Cgroup(join(host.machine.cgroupMount, cgroup)).exists())
    )
      return undefined;
    last.rows ??= new Map(
      last.picture.workloads.map((each) => [each.workload, each.hugeBytesBySize]),
    );
    const { bytes = {}, shared = {} } =
      (origin.cgroup === cgroup ? last.resident.get(origin) : stats.resident(cgroup)) ?? {};
    const size = managerOf(manager).readSize?.(host, found) ?? limit ?? NO_LIMIT;
    this.sampler.noteBounds(origin, `${limit} ${domains.join()}`);
    return { size, domains, bytes, shared, hugeBytesBySize: last.rows.get(name) };
  }

  endedRuns(runs: readonly RunName[]): EndedRun[] {
    return this.tenants?.ended(runs.filter(({ name }) => isRunName(name))) ?? [];
  }

  async prepare(
    record: StoredRecord,
    confinement: Confinement,
    request: HookRequest,
  ): Promise<string | undefined> {
    const starting = { subject: record, terms: record.terms, confinement, request };
    return managerOf(record.manager).setBeforeStart?.(this.host, starting);
  }

  confine(record: StoredRecord, confinement: Confinement): Promise<void> {
    const { manager, cgroup = '' } = record;
    return confineRunning(this.host, managerOf(manager), { ...record, cgroup }, confinement);
  }

  async restore(record: StoredRecord, isRunning: boolean): Promise<string | undefined> {
    const manager = managerOf(record.manager);
    if (isRunning) return takeBack(this.host, manager, record, record.terms);
    await manager.restore(this.host, record, record.terms);
    return undefined;
  }

  maintain({ hooks, bounds, runs }: Maintained): string[] {
    const { host, tenants } = this;
    const installation = new Installation(host.machine);
    const connected = installation.connected();
    const outline = JSON.stringify([hooks, connected]);
    const at = performance.now();
    const warnings: string[] = [];
    if (outline !== this.maintained?.outline || at - this.maintained.at >= MAINTAIN_MS) {
      if (connected.length > 0)
        warnings.push(...warningsOf(() => writeHookConfig(host.files, hooks)));
      const hasBegun = this.inBackground('hooks', () =>
        installation.maintain(host.files, hooks.patterns),
      );
      if (hasBegun && warnings.length === 0) this.maintained = { outline, at };
    }
    const listed = new Set(runs.map(({ name }) => name));
    for (const [tenant, each] of bounds) {
      // A fault in one tenant's cgroup must not hold up the others.
      warnings.push(...warningsOf(() => tenants?.keep(tenant, each, listed)));
      this.inBackground(`slice ${tenant}`, () =>
        keepSlice(host, tenant, each, hooks.mode !== 'watch'),
      );
    }
    warnings.push(...warningsOf(() => tenants?.removeAllBut(new Set(bounds.keys()))));
    return [...warnings, ...[...this.slow.values()].flatMap((each) => each.warnings)];
  }

  async idle(): Promise<void> {
    await Promise.all([...this.slow.values()].map(({ done }) => done));
  }

  private foundIn(workload: Workload, managers: readonly ManagerName[]): FoundWorkload[] {
    const { name, inode } = workload;
    const found = managers.flatMap((manager) =>
      managerOf(manager)
        .recognise(this.host, workload)
        .map((each) => ({ ...each, manager, name, inode })),
    );
    for (const each of found) this.origins.set(each, workload);
    return found;
  }

  private isEmpty(workload: Workload, { resident }: DetailedSample): boolean {
    const { bytes = {}, shared = {} } = resident.get(workload) ?? {};
    if (totalPages(bytes) > totalPages(shared)) return false;
    return (
      this.host.machine
        .read(`${this.stats.mount}/${workload.cgroup}/cgroup.events`)
        ?.includes('populated 0') ?? false
    );
  }

  /** Work that calls systemctl must not hold up a hook. False if the last of that name is not done. */
  private inBackground(name: string, work: () => Promise<string[]>): boolean {
    const { isDone = true, warnings = [] } = this.slow.get(name) ?? {};
    if (!isDone) return false;
    const task = {
      warnings,
      isDone: false,
      done: work()
        .catch((error: unknown) => [refusalOf(error).message])
        .then((said) => void Object.assign(task, { warnings: said, isDone: true })),
    };
    this.slow.set(name, task);
    return true;
  }
}

/** The warnings that the work returns, or else its failure. */
function warningsOf(work: () => unknown): readonly string[] {
  try {
    const result = work();
    return Array.isArray(result) ? (result as string[]) : [];
  } catch (error) {
    return [refusalOf(error).message];
  }
}
