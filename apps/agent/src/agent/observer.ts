import type { HostView } from '@domainset/application';
import { didYouMean } from '@domainset/domain';
import { type Machine, type Mapping, observe, type Sample } from '@domainset/machine';
import type { Duty } from './duty.js';
import type { AgentLog } from './log.js';

/** Counts existing cgroups as tenants'. It holds nothing that could write to the machine. */
export class Observer implements Duty {
  constructor(
    private readonly machine: Machine,
    private readonly mappings: readonly Mapping[],
    private readonly log: AgentLog,
  ) {}

  enforce(view: HostView): Promise<HostView> {
    const admitted = view.tenants.map(({ tenant }) => tenant);
    for (const { tenant } of this.mappings.filter((each) => !admitted.includes(each.tenant))) {
      const fact = `${view.host} has no tenant ${tenant}, so all of its use will show as drift.`;
      this.log.trouble(fact + didYouMean(tenant, admitted));
    }
    return Promise.resolve(view);
  }

  sample(): Sample {
    const sample = observe(this.machine, this.mappings);
    for (const { tenant, pattern } of sample.unmatched) {
      this.log.trouble(
        `No cgroup with a memory.numa_stat matches ${pattern} in ${this.machine.cgroupMount}, so ` +
          `it adds nothing to ${tenant}. "systemd-cgls" lists the cgroups.`,
      );
    }
    return sample;
  }
}
