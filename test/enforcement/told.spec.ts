import { eventually } from '../support/cli.js';
import { serve, type Served } from '../support/server.js';
import { metric, send } from '../service/support.js';
import { host, MiB, onLinux, setUp } from './stand-in.js';

/** The real command, as the agent of a stand-in machine, on a real service. */
async function withAgent(interval: string, { isFull = false } = {}) {
  const { machine, cli, ledger } = await setUp({ limit: '2GiB' });
  const server = await serve({ store: cli.store, args: ['--limits', 'streams=1'] });
  if (isFull) {
    const idle = { host: 'other', after: -1, timeout: 280 };
    server.admin.ask('revision', idle).catch(() => undefined);
    await waiting(server);
  }
  const token = await server.token({ name: host, role: 'agent', host });
  const { child, ended } = server
    .cli(token)
    .start(['agent', host, '--root', machine.root, '--interval', interval]);
  const limitIs = (mebibytes: number) =>
    eventually(() => machine.get('tenant-acme/memory.max') === `${mebibytes * MiB}`);
  const setLimit = async (mebibytes: number) => {
    await ledger.execute({ type: 'SetQuota', host, tenant: 'acme', limit: `${mebibytes}MiB` });
    await limitIs(mebibytes);
  };
  await limitIs(2048);
  return { server, machine, child, ended, setLimit };
}

const waiting = (server: Served) =>
  eventually(async () => (await metric(server, 'domainset_open_streams')) === 1);

async function viewsGiven(server: Served) {
  const series = /_count\{method="GET",route="\/v1\/hosts\/\{host\}",status="200"\} (\d+)/;
  return Number(series.exec((await send(server, 'GET /metrics')).text)![1]);
}

onLinux('an agent of a service', () => {
  test('enforces a change without waiting for its next pass, and stops when asked', async () => {
    const { server, child, ended, setLimit } = await withAgent('1h');
    for (const mebibytes of [3000, 1000, 1500]) await setLimit(mebibytes);
    await waiting(server);
    child.kill();
    expect(await ended).toMatchObject({ status: 0 });
  });

  test('asks nothing of a host that does not change, and still keeps its cgroups', async () => {
    const { server, machine } = await withAgent('1s');
    const undoesTampering = async () => {
      machine.set('tenant-acme', { 'memory.max': 'max' });
      await eventually(() => machine.get('tenant-acme/memory.max') !== 'max');
    };
    await eventually(async () => (await server.admin.ask('host', { host })).observation);
    await eventually(async () => {
      const before = await viewsGiven(server);
      for (let passes = 0; passes < 2; passes++) await undoesTampering();
      return (await viewsGiven(server)) === before;
    });
  });

  test('waits again after the service was killed', async () => {
    const { server, setLimit } = await withAgent('1s');
    await waiting(server);
    await server.stop('SIGKILL');
    await waiting(await serve({ store: server.store, port: Number(new URL(server.url).port) }));
    await setLimit(1000);
  });

  test('asks at each pass if the service has no room for its wait', async () => {
    const { setLimit } = await withAgent('1s', { isFull: true });
    for (const mebibytes of [3000, 1000, 1500]) await setLimit(mebibytes);
  });
});
