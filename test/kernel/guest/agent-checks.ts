import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  env,
  eventually,
  execute,
  findings,
  hog,
  holdsNothing,
  host,
  kernelSays,
  ledger,
  ledgerSays,
  MiB,
  read,
  SERVER,
  service,
  signal,
  start,
  SUBTREE,
  succeed,
} from './guest.js';
import { agreement, fill, stop } from './placement.js';

export const AGENT_LOG = '/run/agent.log';

const tenantFile = (tenant: string, file: string) => {
  const path = `${SUBTREE}/tenant-${tenant}/${file}`;
  return fs.existsSync(path) ? read(path) : undefined;
};
const isAlive = (cgroup: string) => read(`${cgroup}/cgroup.events`).includes('populated 1');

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

export const AGENT_CHECKS = {
  async 'observe-only finds a misplaced workload, and drift exits 1'() {
    await execute({ type: 'AdmitTenant', tenant: 'vms', domainset: 'fixed:1' });
    await execute({ type: 'Allocate', tenant: 'vms', size: '128MiB', allocation: 'vm' });
    const end = await intruder('/sys/fs/cgroup/vm.scope', 2);
    await succeed('domainset agent --once --observe vms=vm.scope');
    const { status, stdout } = await start('domainset drift guest').finish();
    await end();
    await execute({ type: 'Free', tenant: 'vms', allocation: 'vm' });
    assert.equal(status, 1);
    assert.match(stdout, /outside-mask: vms has 10\d(\.\d)? MiB on domain 2/);
    assert.equal(tenantFile('vms', 'cpuset.mems'), undefined);
  },

  async "the agent's unit shapes cgroups, whatever the tenants are called"() {
    const options = '--interval 3s --heartbeat 15s';
    const settings = {
      DOMAINSET_SERVER: SERVER,
      DOMAINSET_TOKEN: env.DOMAINSET_TOKEN,
      DOMAINSET_AGENT_OPTIONS: options,
    };
    fs.mkdirSync('/etc/domainset');
    fs.writeFileSync(
      '/etc/domainset/agent.env',
      Object.entries(settings)
        .map((pair) => pair.join('='))
        .join('\n'),
    );
    await execute({ type: 'AdmitTenant', tenant: 'memory.max', domainset: '1,3', limit: '256MiB' });
    await succeed('systemctl start domainset-agent');
    await eventually(() => tenantFile('memory.max', 'memory.max') === `${256 * MiB}`);
    assert.equal(tenantFile('memory.max', 'cpuset.mems.effective'), '1,3');
    await execute({ type: 'RemoveTenant', tenant: 'memory.max' });
    await eventually(() => tenantFile('memory.max', 'memory.max') === undefined);
  },

  async 'use above the grant is drift, and a lowered limit does not kill'() {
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
    fs.writeFileSync('/sys/devices/system/cpu/cpu3/online', '0');
    await eventually(
      async () => (await ledger.ask('host', { host })).domains[3]!.cpus.length === 0,
    );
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
