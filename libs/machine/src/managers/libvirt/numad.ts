import { setTimeout as sleep } from 'node:timers/promises';
import { formatIdList } from '@domainset/domain';
import type { Guest } from '@domainset/text';
import type { Machine } from '../../confinement/machine.js';
import { idsIn } from '../../memory/cgroup-stats.js';
import { NODES, nodeIds } from '../../memory/domains.js';
import type { Confinement } from '../manager.js';

/** libvirt asks within moments of its hook, unless the start has failed. */
const KEPT_MS = 15_000;
const TURN_MS = 20;

/** Answers for numad. libvirt's question names no guest, only "VCPUS:MIB". */
export class Numad {
  private readonly answers = new Map<string, { readonly nodes: string; readonly until: number }>();

  /** Equal guests could get each other's answers, so each waits until the one before has asked. */
  async prepare(machine: Machine, { vcpus, bytes }: Guest, to: Confinement): Promise<void> {
    // The answer sets CPUs too, so a domain that has none needs the one that lends it some.
    const lends = (id: number): boolean =>
      idsIn(machine.read(`${NODES}/node${id}/cpulist`))?.some((cpu) => to.cpus?.includes(cpu)) ??
      false;
    const domains = nodeIds(machine).filter((id) => to.domains?.includes(id) === true || lends(id));
    const question = `${vcpus}:${Math.ceil(bytes / 2 ** 20)}`;
    while (this.pending(question) !== undefined) await sleep(TURN_MS);
    const until = performance.now() + KEPT_MS;
    this.answers.set(question, { nodes: formatIdList(domains), until });
  }

  answer(question: string): string | undefined {
    const nodes = this.pending(question);
    this.answers.delete(question);
    return nodes;
  }

  private pending(question: string): string | undefined {
    const { nodes, until = 0 } = this.answers.get(question) ?? {};
    return until > performance.now() ? nodes : undefined;
  }
}
