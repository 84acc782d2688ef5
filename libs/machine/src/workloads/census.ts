import { basename } from 'node:path';
import type { Machine } from '../confinement/machine.js';
import { Accounts } from '../memory/accounts.js';
import { type Walk, WorkloadTree } from './tree.js';

/** Who has a cgroup at one instant. It says that one has none only if it could see them all. */
export class Census {
  private readonly walk: Walk;
  private readonly isBlind: boolean;

  constructor(machine: Machine) {
    const accounts = new Accounts(machine);
    this.walk = new WorkloadTree(machine, accounts.mount).walk(true);
    this.isBlind =
      this.walk.closed.length > 0 || this.walk.all.length === 1 || accounts.isContained();
  }

  /** `spell` gives a name as the asker has it. */
  mayHave(workload: string, spell: (name: string) => string): boolean {
    return (
      this.isBlind ||
      this.walk.all.some(({ name }) => spell(name) === workload) ||
      this.walk.nameless.some(({ identity }) => workload.startsWith(`${identity.kind}:`))
    );
  }

  mayHaveUnit(unit: string): boolean {
    const names = [unit, `_${unit}`];
    return this.isBlind || this.walk.all.some(({ cgroup }) => names.includes(basename(cgroup)));
  }
}
