import { hash } from 'node:crypto';
import type { HostFiles } from '../hooks/host-files.js';
import { type Leftover, LEFTOVERS_FILE } from '../memory/leftovers.js';
import { namesIn } from '../workloads/files.js';
import type { OwnTerms, Subject } from './manager.js';
import type { ManagerName } from './names.js';

const FOLDER = 'run/domainset/workloads';
const GUARD_FILE = 'run/domainset/guard.json';

/** What it takes to undo the agent's work on a workload. The agent adds its own fields. */
export interface StoredRecord extends Subject {
  readonly manager: ManagerName;
  readonly terms: OwnTerms;
  /** Something of ours may be set on it. */
  readonly isDirty?: boolean;
}

/** What an agent must know after a restart. It is under /run, since a reboot makes it all untrue. */
export class Records {
  constructor(private readonly files: HostFiles) {}

  load(): StoredRecord[] {
    return namesIn(this.files.machine, FOLDER)
      .filter((name) => name.endsWith('.json'))
      .flatMap(
        (name) =>
          (this.files.machine.readJson(`${FOLDER}/${name}`) as StoredRecord | undefined) ?? [],
      );
  }

  save(record: StoredRecord): void {
    this.files.write(pathOf(record), JSON.stringify(record), 0o600);
  }

  has(record: StoredRecord): boolean {
    return this.files.has(pathOf(record));
  }

  delete(record: StoredRecord): void {
    this.files.delete(pathOf(record));
  }

  loadGuard(): unknown {
    return this.files.machine.readJson(GUARD_FILE);
  }

  saveGuard(memory: object): void {
    this.files.write(GUARD_FILE, JSON.stringify(memory), 0o600);
  }

  saveLeftovers(leftovers: readonly Leftover[]): void {
    this.files.write(LEFTOVERS_FILE, JSON.stringify(leftovers), 0o600);
  }
}

function pathOf({ manager, id }: StoredRecord): string {
  return `${FOLDER}/${manager}-${hash('sha256', id).slice(0, 24)}.json`;
}
