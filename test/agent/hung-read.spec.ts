import { Agent, AgentLog } from '@domainset/agent';
import { openLedger } from '../support/ledger.js';
import { ModelKernel } from '../support/model-kernel.js';

const host = 'db1';

test('a read of the ledger that hangs does not stall a hook past its time', async () => {
  const ledger = await openLedger();
  await ledger.run([
    { type: 'RegisterHost', host, mode: 'strict', domains: [{ id: 0, size: '1GiB' }] },
    { type: 'AdmitTenant', host, tenant: 'acme' },
    { type: 'AssignWorkloads', host, tenant: 'acme', rules: [{ match: 'unit:*', size: '64MiB' }] },
  ]);
  let reads = 0;
  const service = {
    ...ledger,
    ask: (...given) => (reads++ === 0 ? new Promise(() => undefined) : ledger.ask(...given)),
  };
  const kernel = new ModelKernel([2 ** 30]);
  const db = kernel.create('systemd', 'db.service', 'unit:db.service', {});
  const settings = { host, interval: 3_600, heartbeat: 3_600, threshold: '16MiB' };
  const agent = new Agent(service, kernel.portFor(), new AgentLog(() => undefined), settings);
  const stop = new AbortController();
  const serving = agent.serve(stop.signal);
  const request = {
    manager: 'systemd',
    action: 'admit',
    id: db.id,
    start: db.start,
    body: db.workload,
  };
  expect(await agent.answer(request, stop.signal)).toEqual({});
  expect(db.limit).toBe(64 * 2 ** 20);
  stop.abort();
  await serving;
});
