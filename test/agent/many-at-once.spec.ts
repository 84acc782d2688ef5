import { Agent, AgentLog, LinuxKernel } from '@domainset/agent';
import { Machine } from '@domainset/machine';
import { GiB, MiB } from '../support/fake-machine.js';
import { host, setUp } from './support.js';

test('more running workloads than a report can name are all placed, if they fit', async () => {
  const { machine, service, run, start, ledger } = await setUp([{ bytes: 8 * GiB }]);
  await start().tick();
  await run({ type: 'AdmitTenant', tenant: 'shop' });
  await run({ type: 'AssignWorkloads', tenant: 'shop', rules: [{ match: 'container:*' }] });
  await run({ type: 'ConfigureHost', mode: 'enforce' });
  machine.write('etc/domainset/hooks/docker', '');
  for (let count = 0; count < 120; count++) {
    const id = String(count).padEnd(64, 'a');
    machine.cgroup(`docker/${id}`, { anon: { 0: 60 * MiB }, limit: 64 * MiB, mems: '0' });
  }
  const log = new AgentLog(() => undefined);
  const kernel = new LinuxKernel(new Machine(machine.root, {}), log, { control: {} });
  const cadence = { interval: 5, heartbeat: 900, threshold: '16MiB' };
  await new Agent(service, kernel, log, { host, ...cadence }).pass();

  const { pages, pageSize } = await ledger.ask('tenant', { host, tenant: 'shop' });
  expect((pages * pageSize) / MiB).toBe(120 * 64);
});
