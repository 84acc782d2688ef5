import type { Machine } from '../confinement/machine.js';
import { MANAGERS } from '../managers/managers.js';
import { CONNECTABLE, type Connectable } from '../managers/names.js';
import { Systemd } from '../managers/systemd/units.js';
import { deleteHookConfig, type HookConfig, writeHookConfig } from './hook-config.js';
import { type Change, HostFiles } from './host-files.js';
import { releaseWorkloads } from './release-workloads.js';

const RECORD = 'etc/domainset/hooks';

/** What was done about one manager or, in a dry run, would be. */
export interface ManagerChanges {
  readonly manager: Connectable;
  readonly changes: readonly Change[];
  readonly notes: readonly string[];
}

/** The hooks of one machine. */
export class Installation {
  constructor(
    private readonly machine: Machine,
    private readonly dryRun = false,
  ) {}

  present(): Connectable[] {
    return CONNECTABLE.filter((manager) =>
      MANAGERS[manager].connector.isPresent(new HostFiles(this.machine)),
    );
  }

  connected(): Connectable[] {
    return CONNECTABLE.filter((manager) => this.isConnected(manager));
  }

  isConnected(manager: Connectable): boolean {
    return this.machine.read(`${RECORD}/${manager}`) !== undefined;
  }

  /** Why connected managers may not call their hooks. */
  warnings(): string[] {
    const files = new HostFiles(this.machine);
    return this.connected().flatMap(
      (manager) => MANAGERS[manager].connector.warnings?.(files) ?? [],
    );
  }

  /** Keeps the hooks in step with the rules, for the agent. Gives warnings. */
  async maintain(files: HostFiles, patterns: readonly string[]): Promise<string[]> {
    const warnings: string[] = [];
    for (const manager of this.connected())
      warnings.push(...((await MANAGERS[manager].connector.maintain?.(files, patterns)) ?? []));
    return warnings;
  }

  /** A manager's record is written last, since the agent starts adding drop-ins once it exists. */
  async install(
    manager: Connectable,
    program: Buffer,
    config: HookConfig,
  ): Promise<ManagerChanges> {
    const changes: Change[] = [];
    const files = new HostFiles(this.machine, (change) => changes.push(change), this.dryRun);
    const earlier = this.foldersMadeFor(manager);
    writeHookConfig(files, config);
    const connector = MANAGERS[manager].connector;
    const notes = await connector.connect(files, program, config.patterns);
    const made = [...new Set([...earlier, ...files.made])].map((folder) => `${folder}\n`);
    files.write(
      `${RECORD}/${manager}`,
      `# The folders to delete with this hook:\n${made.join('')}`,
    );
    return { manager, changes, notes: [...(connector.warnings?.(files) ?? []), ...notes] };
  }

  /**
   * It looks for the hooks themselves, and so also undoes an install that was cut short. With
   * `releases` it takes back what was set on the managers' workloads.
   */
  async remove(
    managers: readonly Connectable[],
    { releases = true } = {},
  ): Promise<ManagerChanges[]> {
    const folders = [...managers.flatMap((each) => this.foldersMadeFor(each)), RECORD];
    const results: ManagerChanges[] = [];
    for (const manager of managers) {
      const changes: Change[] = [];
      const files = new HostFiles(this.machine, (change) => changes.push(change), this.dryRun);
      files.delete(`${RECORD}/${manager}`);
      const notes = await MANAGERS[manager].connector.disconnect(files);
      const host = { machine: this.machine, files, systemd: new Systemd(files) };
      if (releases) notes.push(...(await releaseWorkloads(host, manager)));
      if (changes.length + notes.length > 0) results.push({ manager, changes, notes });
    }
    const files = new HostFiles(this.machine, undefined, this.dryRun);
    const isLast = this.connected().length === 0;
    if (isLast) deleteHookConfig(files);
    if (isLast && releases) {
      // What is left is of tenants' slices, and of units that have ended.
      const systemd = new Systemd(files);
      if (systemd.confined().filter((unit) => systemd.clear(unit)).length > 0)
        await systemd.reload();
    }
    for (const folder of [...folders, 'etc/domainset'].sort().reverse())
      files.deleteIfEmpty(folder);
    return results;
  }

  /**
   * Installs again for the managers that are connected, and removes what is left for any other. One
   * manager's failure is thrown only after the others have had their turn.
   */
  async refresh(program: () => Promise<Buffer>, config: HookConfig): Promise<ManagerChanges[]> {
    const kept = this.connected().filter((manager) => this.present().includes(manager));
    const results: ManagerChanges[] = [];
    const failures: unknown[] = [];
    for (const manager of CONNECTABLE) {
      try {
        if (kept.includes(manager))
          results.push(await this.install(manager, await program(), config));
        else results.push(...(await this.remove([manager], { releases: false })));
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return results;
  }

  private foldersMadeFor(manager: Connectable): string[] {
    return this.machine.read(`${RECORD}/${manager}`)?.split('\n').slice(1) ?? [];
  }
}
