import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from '../guest/check.js';
import {
  execute,
  findings,
  holdsNothing,
  host,
  ledger,
  ledgerSays,
  SERVER,
  service,
  startLedger,
  startTenants,
  SUBTREE,
} from '../guest/ledger.js';
import { agreement, fill, stop } from '../guest/placement.js';
import {
  env,
  eventually,
  hog,
  isAlive,
  kernelSays,
  MiB,
  putFile,
  read,
  signal,
  start,
  startUnit,
  succeed,
  UNITS,
} from '../guest/system.js';

const AGENT_LOG = '/run/agent.log';

const tenantFile = (tenant: string, file: string) => {
  const path = `${SUBTREE}/tenant-${tenant}/${file}`;
  return fs.existsSync(path) ? read(path) : undefined;
};

/** A workload that `run` did not start, in a cgroup of its own, with its memory on one node. */
async function intruder(cgroup: string, node: number) {
  fs.mkdirSync(cgroup);
  const script = `echo 0 >${cgroup}/cgroup.procs; exec numactl --membind=${node} ${hog(100)}`;
  const running = start(['sh', '-c', script]);
  await running.ready();
  return async () => {
    running.child.kill('SIGKILL');
    assert.equal((await running.finish()).stderr, '');
  };
}

export async function setUp() {
  putFile(AGENT_LOG, '');
  putFile(
    `${UNITS}/domainset-agent.service.d/log.conf`,
    `[Service]\nStandardOutput=append:${AGENT_LOG}\n`,
  );
  await Promise.all([startLedger(), startTenants()]);
  putFile(
    '/etc/domainset/agent.env',
    `DOMAINSET_SERVER=${SERVER}
DOMAINSET_TOKEN=${env.DOMAINSET_TOKEN}
DOMAINSET_AGENT_OPTIONS=--interval 3s --heartbeat 15s`,
  );
  await startUnit('domainset-agent');
}

export const checks = {
  async 'systemd finds no fault in the units'() {
    const verify = 'systemd-analyze verify --man=no /usr/lib/systemd/system/domainset-*';
    assert.deepEqual(await start(['sh', '-c', verify]).finish(), {
      status: 0,
      stdout: '',
      stderr: '',
    });
  },

  async 'its unit shapes cgroups, whatever the tenants are called'() {
    await execute({ type: 'AdmitTenant', tenant: 'memory.max', domainset: '1,3', limit: '256MiB' });
    await eventually(() => tenantFile('memory.max', 'memory.max') === `${256 * MiB}`);
    assert.equal(tenantFile('memory.max', 'cpuset.mems.effective'), '1,3');
    await execute({ type: 'RemoveTenant', tenant: 'memory.max' });
    await eventually(() => tenantFile('memory.max', 'memory.max') === undefined);
  },

  async 'use above the grant is drift, and a lowered limit does not kill'() {
    await execute({ type: 'AdmitTenant', tenant: 'vms', domainset: 'fixed:1' });
    await eventually(() => tenantFile('vms', 'cpuset.mems'));
    const cgroup = `${SUBTREE}/tenant-vms/by-hand`;
    const end = await intruder(cgroup, 1);
    await eventually(async () => (await findings()).includes('vms over-grant'));
    await execute({ type: 'SetQuota', tenant: 'vms', limit: '32MiB' });
    await eventually(() => read(AGENT_LOG).includes('vms uses more than its limit'));
    assert.ok(isAlive(cgroup));
    await end();
    await eventually(() => tenantFile('vms', 'memory.max') === `${32 * MiB}`);
    await eventually(async () => (await findings()).length === 0);
  },

  async 'stranded pages stay until the ledger migrates them'() {
    await execute({ type: 'AdmitTenant', tenant: 'mover', domainset: 'fixed:1' });
    const running = await fill('mover', 104);
    await execute({ type: 'AssignPolicy', tenant: 'mover', domainset: 'fixed:3' });
    await execute({ type: 'SetQuota', tenant: 'mover', limit: '16MiB' });
    await eventually(() => tenantFile('mover', 'memory.max') === `${104 * MiB}`);
    assert.equal(tenantFile('mover', 'cpuset.mems'), '1,3');
    const before = await agreement('mover', running.cgroup);
    const held = () => ledger.ask('allocations', { host, tenant: 'mover' });
    await eventually(async () => (await held()).items[0]!.instance);
    await execute({ type: 'Migrate', tenant: 'mover' });
    await eventually(() => tenantFile('mover', 'cpuset.mems') === '3');
    assert.deepEqual(await ledgerSays('mover'), [0, 0, 0, 104]);
    const after = await agreement('mover', running.cgroup);
    await eventually(async () => {
      const { items } = await ledger.ask('drift', { host, tenant: 'mover' });
      return items[0]!.tenants[0]?.observed[3];
    });
    await succeed('domainset drift guest');
    await stop(running, 'mover');
    return `${before}, then ${after}`;
  },

  async "a killed supervisor's memory is reclaimed, but only once its program has ended"() {
    const { child, exited, cgroup } = await fill('acme', 36);
    // The program blocks on this pipe, which Node would drain when the supervisor exits.
    signal(cgroup, 'SIGSTOP');
    child.kill('SIGKILL');
    await exited;
    for (const tenant of ['first-pass', 'second-pass']) {
      await execute({ type: 'AdmitTenant', tenant });
      await eventually(() => tenantFile(tenant, 'cpuset.mems'));
    }
    assert.equal(
      (await ledgerSays('acme')).reduce((a, b) => a + b),
      36,
    );
    signal(cgroup, 'SIGKILL');
    await eventually(() => holdsNothing('acme'));
  },

  async 'a CPU going offline is recorded'() {
    const online = '/sys/devices/system/cpu/cpu1/online';
    defer(() => fs.writeFileSync(online, '1'));
    fs.writeFileSync(online, '0');
    const cpus = async () => (await ledger.ask('host', { host })).domains[0]!.cpus.join();
    await eventually(async () => (await cpus()) === '0');
    fs.writeFileSync(online, '1');
    await eventually(async () => (await cpus()) === '0,1');
  },

  async 'workloads outlive the agent and the service, and a silent agent is drift'() {
    const running = await fill('acme', 68, '--domainset fixed:2');
    await succeed('systemctl stop domainset-agent');
    await succeed('systemctl daemon-reload');
    await eventually(async () => (await findings()).includes('guest silent'));
    await service.stop();
    await succeed('systemctl start domainset-agent');
    await eventually(() => read(AGENT_LOG).includes('Cannot reach the service'));
    assert.ok(kernelSays(running.cgroup)[2]! >= 64);

    running.child.kill('SIGTERM');
    const { status, stderr } = await running.finish();
    assert.equal(status, 143);
    assert.match(stderr, /agent will reclaim it/);
    await service.start();
    await eventually(() => holdsNothing('acme'));
    await eventually(async () => (await findings()).length === 0);
  },
};
