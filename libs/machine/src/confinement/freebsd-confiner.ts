import { randomUUID } from 'node:crypto';
import { formatIdList, isRefusal, type Refusal } from '@domainset/domain';
import { cpusetArguments } from '@domainset/text';
import {
  type Confiner,
  type Finished,
  launch,
  type Plan,
  type Started,
  type Steps,
} from './confiner.js';
import type { Machine } from './machine.js';

/** cpuset(1) sets the policy and then becomes the program, so there is nothing to set up or undo. */
export class FreeBsdConfiner implements Confiner {
  constructor(private readonly machine: Machine) {}

  obstacles(): Promise<Refusal[]> {
    return Promise.resolve([this.cpuset()].filter(isRefusal));
  }

  usableCpus(): number[] {
    return [];
  }

  available(): undefined {
    return undefined;
  }

  movable(): number[] {
    return [];
  }

  chooseName(): string {
    return `run-${randomUUID().slice(0, 13)}`;
  }

  steps(_name: string, { policy, cpus }: Plan, program: readonly string[]): Steps {
    const cpuset = this.cpuset();
    const options = [
      ...(cpus.length > 0 ? ['-l', formatIdList(cpus)] : []),
      ...cpusetArguments(policy),
    ];
    const warnings = ['cpuset does not limit the size. Add an rctl rule to enforce it.'];
    return {
      command: [isRefusal(cpuset) ? 'cpuset' : cpuset, ...options, '--', ...program],
      warnings,
    };
  }

  prepare(): void {
    // cpuset(1) needs no preparation.
  }

  start(_name: string, { command }: Steps, environment: NodeJS.ProcessEnv): Promise<Started> {
    return launch(command, environment);
  }

  leave(): Promise<boolean> {
    return Promise.resolve(false);
  }

  finish(): Promise<Finished> {
    return Promise.resolve({ leftBytes: 0 });
  }

  private cpuset(): string | Refusal {
    return this.machine.findTool('cpuset', "It is part of FreeBSD's base system.");
  }
}
