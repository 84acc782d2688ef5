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

  /** A manager's record is written last, since the agent takes it as leave to add drop-ins. */
  async install(manager: Manager, program: Buffer, roster: Roster): Promise<Work> {
    const changes: Change[] = [];
    const site = new Site(this.machine, (change) => changes.push(change), this.dryRun);
    const earlier = this.foldersMadeFor(manager);
    writeRoster(site, roster);
    const notes = await CONNECTORS[manager].connect(site, program, roster.patterns);
    const made = [...new Set([...earlier, ...site.made])].map((folder) => `${folder}\n`);
    site.write(`${RECORD}/${manager}`, `# The folders to delete with this hook:\n${made.join('')}`);
    return { manager, changes, notes };
  }

  /** It looks for the hooks themselves, and so also undoes an install that was cut short. */
  async remove(managers: readonly Manager[]): Promise<Work[]> {
    const folders = [...managers.flatMap((each) => this.foldersMadeFor(each)), RECORD];
    const works: Work[] = [];
    for (const manager of managers) {
      const changes: Change[] = [];
      const site = new Site(this.machine, (change) => changes.push(change), this.dryRun);
      site.delete(`${RECORD}/${manager}`);
      await CONNECTORS[manager].disconnect(site);
      if (changes.length > 0) works.push({ manager, changes, notes: [] });
    }
    const site = new Site(this.machine, undefined, this.dryRun);
    if (this.connected().length === 0) deleteRoster(site);
    for (const folder of [...folders, 'etc/domainset'].sort().reverse()) site.deleteIfEmpty(folder);
    return works;
  }

  private foldersMadeFor(manager: Manager): string[] {
    return this.machine.read(`${RECORD}/${manager}`)?.split('\n').slice(1) ?? [];
  }
}
