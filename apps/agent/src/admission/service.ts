import { join } from 'node:path';
import { formatIdList, RefusalError, type WorkloadRule } from '@domainset/domain';
import {
  bytesIn,
  Cgroup,
  type Machine,
  type Properties,
  type Systemd,
  workloadAt,
} from '@domainset/machine';
import type { Ground } from '../holding/ways.js';
import type { Applicant, Berth, HookEvent, Need } from './applicant.js';
import { needByRule } from './rule-need.js';

/** A systemd service, in its ExecStartPre. */
export class StartingService implements Applicant {
  readonly workload: string;
  private limit?: number;

  constructor(
    private readonly event: HookEvent,
    private readonly machine: Machine,
    private readonly systemd: Systemd,
  ) {
    this.workload = `unit:${event.id}`;
  }

  need(rule: WorkloadRule, ground: Ground): Promise<Need | undefined> {
    const own = this.systemd.ownSettings(this.event.id);
    const wholeMachine = ground.domains.reduce((sum, { pages }) => sum + pages, 0);
    this.limit = bytesIn(own.get('MemoryMax'), wholeMachine * ground.pageSize);
    const isBound = own.get('NUMAPolicy') === 'bind' && own.get('NUMAMask') !== 'all';
    const nodes = own.get('AllowedMemoryNodes') ?? (isBound ? own.get('NUMAMask') : undefined);
    const terms = { limit: this.limit, nodes };
    return Promise.resolve(needByRule(rule, terms, ground, { interleaves: 'if it must' }));
  }

  async confine(berth: Berth): Promise<undefined> {
    const { id, body } = this.event;
    await this.systemd.confineService(id, this.propertiesFor(berth));
    // systemd only logs a write that fails, and the kernel ignores a cpuset that its parent forbids.
    const cgroup = new Cgroup(join(this.machine.cgroupMount, workloadAt(body).cgroup));
    const [wanted, real] = [formatIdList(berth.domains), cgroup.read('cpuset.mems.effective')];
    if (real === undefined || real === wanted) return undefined;
    throw new RefusalError(
      'EIO',
      `The kernel lets ${id} use domains ${real}, not ${wanted}. Check its slice's AllowedMemoryNodes.`,
    );
  }

  async unconfine(): Promise<void> {
    if (this.systemd.clear(this.event.id)) await this.systemd.reload();
  }

  private propertiesFor({ domains, cpus, bytes }: Berth): Properties {
    const own = this.systemd.ownSettings(this.event.id);
    const nodes = formatIdList(domains);
    const choosesCpus = own.has('AllowedCPUs') || own.has('CPUAffinity');
    // A policy of its own that names other domains would fail its start.
    const policy = domains.length > 1 ? 'interleave' : own.has('NUMAPolicy') && 'bind';
    return {
      AllowedMemoryNodes: nodes,
      ...(!choosesCpus && cpus.length > 0 && { AllowedCPUs: formatIdList(cpus) }),
      ...(bytes !== undefined && bytes < (this.limit ?? Infinity) && { MemoryMax: `${bytes}` }),
      ...(policy && { NUMAPolicy: policy, NUMAMask: nodes }),
    };
  }
}
