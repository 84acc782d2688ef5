import type { Machine } from '../confinement/machine.js';
import { CONNECTORS, type Manager, MANAGERS } from './connectors.js';
import { deleteHookConfig, type HookConfig, writeHookConfig } from './hook-config.js';
import { type Change, HostFiles } from './host-files.js';

const RECORD = 'etc/domainset/hooks';

/** What was done about one manager or, in a dry run, would be. */
export interface ManagerChanges {
  readonly manager: Manager;
  readonly changes: readonly Change[];
  readonly notes: readonly string[];
}

/** The hooks of one machine. */
export class Installation {
  constructor(
    private readonly machine: Machine,
    private readonly dryRun = false,
  ) {}

  present(): Manager[] {
    return MANAGERS.filter((manager) => CONNECTORS[manager].isPresent(new HostFiles(this.machine)));
  }

  connected(): Manager[] {
    return MANAGERS.filter((manager) => this.machine.read(`${RECORD}/${manager}`) !== undefined);
  }

  /** Why connected managers may not call their hooks. */
  warnings(): string[] {
    const files = new HostFiles(this.machine);
    return this.connected().flatMap((manager) => CONNECTORS[manager].warnings?.(files) ?? []);
  }

  /** A manager's record is written last, since the agent starts adding drop-ins once it exists. */
  async install(manager: Manager, program: Buffer, config: HookConfig): Promise<ManagerChanges> {
    const changes: Change[] = [];
    const files = new HostFiles(this.machine, (change) => changes.push(change), this.dryRun);
    const earlier = this.foldersMadeFor(manager);
    writeHookConfig(files, config);
    const connector = CONNECTORS[manager];
    const notes = await connector.connect(files, program, config.patterns);
    const made = [...new Set([...earlier, ...files.made])].map((folder) => `${folder}\n`);
    files.write(
      `${RECORD}/${manager}`,
      `# The folders to delete with this hook:\n${made.join('')}`,
    );
    return { manager, changes, notes: [...(connector.warnings?.(files) ?? []), ...notes] };
  }

  /** It looks for the hooks themselves, and so also undoes an install that was cut short. */
  async remove(managers: readonly Manager[]): Promise<ManagerChanges[]> {
    const folders = [...managers.flatMap((each) => this.foldersMadeFor(each)), RECORD];
    const results: ManagerChanges[] = [];
    for (const manager of managers) {
      const changes: Change[] = [];
      const files = new HostFiles(this.machine, (change) => changes.push(change), this.dryRun);
      files.delete(`${RECORD}/${manager}`);
      const notes = await CONNECTORS[manager].disconnect(files);
      if (changes.length + notes.length > 0) results.push({ manager, changes, notes });
    }
    const files = new HostFiles(this.machine, undefined, this.dryRun);
    if (this.connected().length === 0) deleteHookConfig(files);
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
    for (const manager of MANAGERS) {
      try {
        if (kept.includes(manager))
          results.push(await this.install(manager, await program(), config));
        else results.push(...(await this.remove([manager])));
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return results;
  }

  private foldersMadeFor(manager: Manager): string[] {
    return this.machine.read(`${RECORD}/${manager}`)?.split('\n').slice(1) ?? [];
  }
}
