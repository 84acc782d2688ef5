import type { Machine } from '../confinement/machine.js';
import { CONNECTORS, type Manager, MANAGERS } from './connectors.js';
import { deleteRoster, type Roster, writeRoster } from './roster.js';
import { type Change, Site } from './site.js';

const RECORD = 'etc/domainset/hooks';

/** What was done about one manager or, in a dry run, would be. */
export interface Work {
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
    return MANAGERS.filter((manager) => CONNECTORS[manager].isPresent(new Site(this.machine)));
  }

  connected(): Manager[] {
    return MANAGERS.filter((manager) => this.machine.read(`${RECORD}/${manager}`) !== undefined);
  }

  /** Why connected managers may not call their hooks. */
  warnings(): string[] {
    const site = new Site(this.machine);
    return this.connected().flatMap((manager) => CONNECTORS[manager].warnings?.(site) ?? []);
  }

  /** A manager's record is written last, since the agent starts adding drop-ins once it exists. */
  async install(manager: Manager, program: Buffer, roster: Roster): Promise<Work> {
    const changes: Change[] = [];
    const site = new Site(this.machine, (change) => changes.push(change), this.dryRun);
    const earlier = this.foldersMadeFor(manager);
    writeRoster(site, roster);
    const connector = CONNECTORS[manager];
    const notes = await connector.connect(site, program, roster.patterns);
    const made = [...new Set([...earlier, ...site.made])].map((folder) => `${folder}\n`);
    site.write(`${RECORD}/${manager}`, `# The folders to delete with this hook:\n${made.join('')}`);
    return { manager, changes, notes: [...(connector.warnings?.(site) ?? []), ...notes] };
  }

  /** It looks for the hooks themselves, and so also undoes an install that was cut short. */
  async remove(managers: readonly Manager[]): Promise<Work[]> {
    const folders = [...managers.flatMap((each) => this.foldersMadeFor(each)), RECORD];
    const works: Work[] = [];
    for (const manager of managers) {
      const changes: Change[] = [];
      const site = new Site(this.machine, (change) => changes.push(change), this.dryRun);
      site.delete(`${RECORD}/${manager}`);
      const notes = await CONNECTORS[manager].disconnect(site);
      if (changes.length + notes.length > 0) works.push({ manager, changes, notes });
    }
    const site = new Site(this.machine, undefined, this.dryRun);
    if (this.connected().length === 0) deleteRoster(site);
    for (const folder of [...folders, 'etc/domainset'].sort().reverse()) site.deleteIfEmpty(folder);
    return works;
  }

  /**
   * Installs again for the managers that are connected, and removes what is left for any other. One
   * manager's failure is thrown only after the others have had their turn.
   */
  async refresh(program: () => Promise<Buffer>, roster: Roster): Promise<Work[]> {
    const kept = this.connected().filter((manager) => this.present().includes(manager));
    const works: Work[] = [];
    const failures: unknown[] = [];
    for (const manager of MANAGERS) {
      try {
        if (kept.includes(manager))
          works.push(await this.install(manager, await program(), roster));
        else works.push(...(await this.remove([manager])));
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return works;
  }

  private foldersMadeFor(manager: Manager): string[] {
    return this.machine.read(`${RECORD}/${manager}`)?.split('\n').slice(1) ?? [];
  }
}
