// The packaged agent and its hooks, on a ledger that can be taken away.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from '../guest/check.js';
import { started } from '../guest/control.js';
import {
  execute,
  findings,
  host,
  ledger,
  SERVER,
  service,
  startLedger,
  startTenants,
} from '../guest/ledger.js';
import {
  CGROUPS,
  env,
  eventually,
  hog,
  isAlive,
  kernelSays,
  MiB,
  putFile,
  read,
  shell,
  signal,
  start,
  succeed,
  UNITS,
} from '../guest/system.js';
import {
  guestPid,
  serviceCgroup,
  startContainer,
  startGuest,
  startService,
} from '../guest/workloads.js';

const SERVICES = {
  forking: `Type=forking\nExecStart=sh -c '(${hog(40)} | sleep infinity) &'\nMemoryMax=64M`,
  tiny: 'ExecStart=sleep infinity\nMemoryMax=16M',
  vast: 'ExecStart=sleep infinity\nMemoryMax=900M',
  steady: `ExecStart=sh -c '${hog(300)} | sleep infinity'\nMemoryMax=330M`,
  greedy: `ExecStart=sh -c '${hog(700)} | sleep infinity'`,
};
const RULES = [
  { match: 'unit:redis-server.service', size: '64MiB', domainset: 'fixed:1' },
  { match: 'unit:t-*', domainset: 'fixed:2' },
  { match: 'unit:t-greedy.service', size: '128MiB', domainset: 'prefer:2/1-2' },
  { match: 'container:t-*', domainset: 'fixed:2' },
  { match: 'vm:t*' },
];

async function grantOf(workload: string) {
  const { items } = await ledger.ask('allocations', { host });
  return items.find((each) => each.workload === workload);
}

async function assertHeld(workload: string, cgroup: string, domain?: number) {
  const domains = Object.keys((await grantOf(workload))?.placement ?? {});
  assert.deepEqual(domains, [`${domain ?? domains[0]}`]);
  assert.equal(read(`${cgroup}/cpuset.mems.effective`), domains[0]);
  return Number(domains[0]);
}

const freed = (workload: string) => eventually(async () => !(await grantOf(workload)), 60_000);

async function setMode(mode: string) {
  await execute({ type: 'ConfigureHost', mode });
  await eventually(() => read('/var/lib/domainset/roster').startsWith(mode));
}

/** A clean stop, and then SIGKILL. */
function lifeOf(name: string, domain: number, look?: (cgroup: string) => Promise<unknown>) {
  const [workload, cgroup] = [`unit:${name}.service`, serviceCgroup(name)];
  return async () => {
    await started(startService(name));
    await assertHeld(workload, cgroup, domain);
    await look?.(cgroup);
    await succeed(`systemctl stop ${name}`);
    await freed(workload);
    await started(startService(name));
    await assertHeld(workload, cgroup, domain);
    signal(cgroup, 'SIGKILL');
    await freed(workload);
  };
}

function lifeOfGuest(name: string, numatune: string, domain?: number) {
  return async () => {
    const { cgroup } = await started(startGuest(name, 128, numatune));
    const granted = await assertHeld(`vm:${name}`, cgroup, domain);
    await eventually(() => kernelSays(cgroup)[granted]! >= 128, 20_000);
    await succeed('systemctl restart libvirtd');
    // This waits until libvirt has reconnected, and QEMU itself answers it.
    const state = await succeed(`virsh qemu-monitor-command ${name} query-status`);
    assert.match(state, /"running":false/);
    await assertHeld(`vm:${name}`, cgroup, granted);
    await succeed(`virsh destroy ${name}`);
    await freed(`vm:${name}`);
    await started(startGuest(name, 128, numatune));
    assert.ok(await grantOf(`vm:${name}`));
    process.kill(guestPid(name), 'SIGKILL');
    await freed(`vm:${name}`);
    // The grant may go before libvirt has forgotten the guest.
    await eventually(async () => !(await succeed('virsh list --all --name')).includes(name));
    const { status, stderr } = await startGuest(name, 1800, numatune);
    assert.notEqual(status, 0);
    assert.match(stderr, new RegExp(`vm:${name} is refused. ENOMEM`));
    return `domain ${granted}`;
  };
}

export async function setUp() {
  await startLedger();
  await startTenants();
  await execute({ type: 'AssignWorkloads', tenant: 'acme', rules: RULES });
  await execute({ type: 'ConfigureHost', mode: 'enforce' });
  for (const [name, text] of Object.entries(SERVICES)) {
    putFile(`${UNITS}/t-${name}.service`, `[Service]\n${text}\n`);
  }
  putFile(`${UNITS}/redis-server.service.d/once.conf`, '[Service]\nRestart=no\n');
  const settings = `DOMAINSET_SERVER=${SERVER}\nDOMAINSET_TOKEN=${env.DOMAINSET_TOKEN}\n`;
  putFile('/etc/domainset/agent.env', settings);
  defer(() => shell('systemctl stop domainset-agent; domainset hooks remove'));
  await shell('systemctl stop redis-server; domainset hooks install');
  await succeed('systemctl restart domainset-agent');
  await eventually(async () => (await start('domainset hooks status').finish()).status === 0);
}

export const checks = {
  "Debian's redis-server is granted, held across a reload, and freed": lifeOf(
    'redis-server',
    1,
    async (cgroup) => {
      assert.match(await succeed('redis-cli ping'), /PONG/);
      await succeed('systemctl daemon-reload');
      assert.equal(read(`${cgroup}/cpuset.mems.effective`), '1');
      assert.equal(read(`${cgroup}/memory.max`), `${64 * MiB}`);
    },
  ),

  'a forking service': lifeOf('t-forking', 2, (cgroup) =>
    eventually(() => kernelSays(cgroup)[2]! >= 40),
  ),

  'a service with MemoryMax=16M': lifeOf('t-tiny', 2),

  async 'a service that does not fit is refused, and its status says what would'() {
    assert.notEqual((await startService('t-vast')).status, 0);
    const status = async () => (await start('systemctl status -l t-vast').finish()).stdout;
    await eventually(
      async () => /t-vast.service is refused. ENOMEM.*MiB/.test(await status()),
      20_000,
    );
    assert.equal(await grantOf('unit:t-vast.service'), undefined);
  },

  async 'a service that runs past its grant under prefer cannot get its neighbour killed'() {
    await started(startService('t-steady'));
    await eventually(() => kernelSays(serviceCgroup('t-steady'))[2]! >= 300);
    await started(startService('t-greedy'));
    await freed('unit:t-greedy.service');
    assert.match(await succeed('systemctl show -P Result t-greedy'), /oom-kill/);
    assert.ok(isAlive(serviceCgroup('t-steady')));
  },

  async 'a container is granted, held, freed and refused'() {
    const { cgroup } = await started(startContainer('t-cache', '--memory 64m'));
    await assertHeld('container:t-cache', cgroup, 2);
    await succeed('podman stop -t 0 t-cache');
    await freed('container:t-cache');
    await succeed('podman start t-cache');
    await assertHeld('container:t-cache', cgroup, 2);
    fs.writeFileSync(`${cgroup}/cgroup.kill`, '1');
    await freed('container:t-cache');
    const { status, stderr } = await startContainer('t-vast', '--memory 900m');
    assert.notEqual(status, 0);
    assert.match(stderr, /container:t-vast is refused. ENOMEM/);
  },

  'a pinned guest, across a restart of libvirt': lifeOfGuest('tpinned', "nodeset='1'", 1),
  "a guest with placement='auto'": lifeOfGuest('tauto', "placement='auto'"),

  async 'with the ledger away a service starts, and is adopted afterwards'() {
    await service.stop();
    const outcome = await startService('t-forking');
    await service.start();
    assert.equal(outcome.status, 0, outcome.stderr);
    await eventually(() => grantOf('unit:t-forking.service'));
    await succeed('systemctl stop t-forking');
    await freed('unit:t-forking.service');
  },

  async 'with the agent hung a service starts, unless the mode is strict'() {
    const agent = serviceCgroup('domainset-agent');
    defer(() => setMode('enforce'));
    defer(() => signal(agent, 'SIGCONT'));
    signal(agent, 'SIGSTOP');
    await started(startService('t-tiny'));
    signal(agent, 'SIGCONT');
    await succeed('systemctl stop t-tiny');
    await setMode('strict');
    signal(agent, 'SIGSTOP');
    assert.notEqual((await startService('t-tiny')).status, 0);
    signal(agent, 'SIGCONT');
    await freed('unit:t-tiny.service');
  },

  async 'run is not granted memory that a service outside the ledger is using'() {
    putFile(`${UNITS}/outsider.service`, `[Service]\n${SERVICES.steady}\nAllowedMemoryNodes=3\n`);
    await started(startService('outsider'));
    const room = async () => (await ledger.ask('host', { host })).domains[3]!.free * 4096;
    await eventually(async () => (await room()) < 200 * MiB);
    const run = `domainset run ${host} acme --size 300MiB --domainset fixed:3 -- ${hog(290)}`;
    const { status, stderr } = await start(run).finish();
    assert.equal(status, 1);
    assert.match(stderr, /Outside use/);
    assert.ok(isAlive(serviceCgroup('outsider')));
  },

  async 'run refuses a container, which would leave its cgroup, and names the hooks'() {
    const run = `domainset run ${host} acme --size 64MiB -- podman run --rm busybox true`;
    const { status, stderr } = await start(run).finish();
    assert.notEqual(status, 0);
    assert.match(stderr, /domainset hooks install/);
  },

  async 'the agent sees an exported slice, and keeps it equal to the ledger'() {
    await execute({ type: 'AdmitTenant', tenant: 'sliced', domainset: 'fixed:1' });
    const { text } = await ledger.ask('export', { host, tenant: 'sliced', format: 'systemd' });
    const slice = 'domainset_sliced.slice';
    putFile(`${UNITS}/${slice}`, text);
    putFile(`${UNITS}/sliced.service`, `[Service]\n${SERVICES.steady}\nSlice=${slice}\n`);
    defer(() => shell(`systemctl stop ${slice}; rm -rf /run/systemd/system.control/${slice}.d`));
    await started(startService('sliced'));
    await eventually(async () => (await findings()).some((each) => each.startsWith('sliced ')));
    await execute({ type: 'AssignPolicy', tenant: 'sliced', domainset: 'first-touch:1-2' });
    await eventually(() => read(`${CGROUPS}/${slice}/cpuset.mems`) === '1-2');
  },

  async 'drift is clean with an admitted service running'() {
    await started(startService('t-forking'));
    await eventually(() => kernelSays(serviceCgroup('t-forking'))[2]! >= 40);
    await eventually(async () => (await findings()).length === 0, 60_000);
  },
};
