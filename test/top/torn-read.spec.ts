import { Machine, Sampler } from '@domainset/machine';
import { GiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

it('does not count with its slice what a workload frees while it is being read', () => {
  const { machine } = setUp();
  machine.cgroup('system.slice/db.service', { anon: { 0: 2 * GiB } });
  class Freeing extends Machine {
    override read(path: string) {
      if (path.endsWith('db.service/memory.numa_stat'))
        machine.cgroup('system.slice/db.service', { anon: { 0: GiB } });
      return super.read(path);
    }
  }
  const { workloads } = new Sampler(new Freeing(machine.root)).sample().picture;
  expect(workloads).toMatchObject([{ workload: 'unit:db.service', bytes: { 0: GiB } }]);
});
