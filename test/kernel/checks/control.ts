// The ledger stays true for as long as a workload runs.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { connect } from 'node:net';
import { defer } from '../guest/check.js';
import {
  ask,
  attempt,
  give,
  granted,
  grantsOf,
  holding,
  putServices,
  runService,
  settingsOf,
  started,
  statusOf,
  takeControl,
} from '../guest/control.js';
import {
  CGROUPS,
  containerImage,
  eventually,
  hog,
  isAlive,
  kernelSays,
  putFile,
  read,
  shell,
  signal,
  succeed,
  UNITS,
} from '../guest/system.js';
import { serviceCgroup, startContainer, startGuest, startService } from '../guest/workloads.js';

const RULES = [
  { match: 'unit:redis-server.service', size: '96MiB', domainset: 'fixed:1' },
  { match: 'unit:c-*', domainset: 'fixed:3' },
  { match: 'unit:c-db.service', size: '310MiB', domainset: 'fixed:3' },
  { match: 'unit:c-leaky.service', size: '100MiB', domainset: 'fixed:3' },
  { match: 'unit:c-ruled.service', size: '64MiB', domainset: 'fixed:2' },
  { match: 'unit:c-wide.service', size: '128MiB', domainset: 'interleave:1-2', cells: 2 },
  { match: 'unit:c-huge*', size: '16MiB', hugePages: '2MiB', domainset: 'fixed:2' },
  { match: 'container:c-*', size: '96MiB', domainset: 'fixed:2' },
  { match: 'vm:c*', domainset: 'fixed:2' },
];
const LEAK = 'head -c 85M /dev/zero >/dev/shm/leak-$INVOCATION_ID';
const SERVICES = {
  'c-db': holding(275),
  'c-leaky': `ExecStart=sh -c '${LEAK}; exit 1'\nRestart=on-failure\nRestartSec=100ms`,
  'c-app': `${holding(24)}\nMemoryMax=80M`,
  'c-ruled': holding(24),
  'c-wide': holding(100),
  'c-sizeless': holding(40),
  'c-huge': `${holding(24)}\nMemoryMax=48M`,
  'c-huge-unbounded': holding(24),
  'c-group': 'Type=oneshot\nExecStart=/bin/true\nRemainAfterExit=on',
  'c-files': `ExecStart=sh -c 'head -c 30M /dev/zero >/dev/shm/kept; ${hog(40)} | sleep infinity'\nMemoryMax=96M`,
  outsider: `${holding(380)}\nAllowedMemoryNodes=3`,
  free: holding(60),
};

const assignRules = (rules: object[]) => give({ type: 'AssignWorkloads', tenant: 'acme', rules });
const filled = (cgroup: string, node: number, mebibytes: number) =>
  eventually(() => kernelSays(cgroup)[node]! >= mebibytes, 60_000);

async function assertMoves(workload: string, cgroup: string, to: number, mebibytes: number) {
  assert.match(
    await succeed(`domainset move ${workload} --to ${to}`),
    new RegExp(`now has .* on domain ${to}\\.`),
  );
  const held = kernelSays(cgroup);
  assert.ok(held[to]! >= mebibytes && held.reduce((a, b) => a + b) - held[to]! < 4, `${held}`);
  assert.equal(settingsOf(cgroup).mems, `${to}`);
  return `${held.map(Math.round)} MiB`;
}

export async function setUp() {
  putServices(SERVICES);
  putFile(
    `${UNITS}/redis-server.service.d/quiet.conf`,
    '[Service]\nExecStart=\nExecStart=/usr/bin/redis-server /etc/redis/redis.conf --supervised systemd --daemonize no --save "" --enable-debug-command yes\n',
  );
  const pool = '/sys/devices/system/node/node2/hugepages/hugepages-2048kB/nr_hugepages';
  defer(() => fs.writeFileSync(pool, '0'));
  fs.writeFileSync(pool, '16');
  await takeControl(RULES);
}

export const checks = {
  async 'Redis is resized and moved while it answers'() {
    const [workload, cgroup] = ['unit:redis-server.service', await runService('redis-server')];
    await succeed('redis-cli debug populate 4000 key 10000');
    const client = connect(6379, '127.0.0.1');
    defer(() => client.destroy());
    const pings = { answered: 0, longestMs: 0, sentAt: performance.now() };
    client.write('PING\r\n');
    client.on('data', () => {
      pings.answered++;
      pings.longestMs = Math.max(pings.longestMs, performance.now() - pings.sentAt);
      setTimeout(
        () => !client.destroyed && ((pings.sentAt = performance.now()), client.write('PING\r\n')),
        100,
      );
    });
    const pid = await succeed('systemctl show -P MainPID redis-server');

    assert.match(
      await succeed(`domainset resize ${workload} 200MiB`),
      /now has 200 MiB on domain 1/,
    );
    assert.deepEqual(settingsOf(cgroup), { mems: '1', cpus: '2', limit: 200 });
    const before = pings.answered;
    const moved = await assertMoves(workload, cgroup, 2, 40);
    assert.deepEqual(settingsOf(cgroup), { mems: '2', cpus: '3', limit: 200 });
    await granted(workload, { 2: 200 });

    const tooSmall = await attempt(`domainset resize ${workload} 16MiB`);
    assert.deepEqual(
      [tooSmall.status, /would get it killed/.test(tooSmall.stdout)],
      [1, true],
      tooSmall.stdout,
    );
    const tooLarge = await attempt(`domainset resize ${workload} 800MiB`);
    assert.match(
      tooLarge.stderr,
      /domain 2 is .* short.*domainset move unit:redis-server.service --to [01]/,
    );
    assert.equal((await statusOf(workload)).state, 'protected');
    assert.ok(pings.answered > before && !client.destroyed);
    assert.equal(await succeed('systemctl show -P MainPID redis-server'), pid);
    assert.match(await succeed('redis-cli dbsize'), /4000/);
    return `${moved}; the longest of ${pings.answered} pings took ${Math.round(pings.longestMs)} ms`;
  },

  async 'what a failing neighbour leaves in /dev/shm stays charged, and the database lives'() {
    const db = await runService('c-db');
    await filled(db, 3, 275);
    defer(() => shell('rm -f /dev/shm/leak-*'));
    await startService('c-leaky');
    await eventually(async () =>
      /is refused. ENOMEM/.test(await succeed('journalctl -q -u c-leaky')),
    );
    await succeed('systemctl stop c-leaky');
    await granted('unit:c-leaky.service', { 3: 85 });
    assert.match(await succeed('domainset top'), /unit:c-leaky.service#left/);
    assert.ok(isAlive(db));
    await shell('rm /dev/shm/leak-*');
    await granted('unit:c-leaky.service');
  },

  async "another's change of a limit is granted if it fits, and else is withheld and reported"() {
    const [workload, cgroup] = ['unit:c-app.service', await runService('c-app')];
    defer(() =>
      shell('rm -rf /run/systemd/system.control/c-app.service.d; systemctl daemon-reload'),
    );
    await succeed('systemctl set-property --runtime c-app MemoryMax=100M');
    await granted(workload, { 3: 100 });
    const db = await runService('c-db');
    await succeed('systemctl set-property --runtime c-app MemoryMax=400M');
    await eventually(async () => (await statusOf(workload)).state === 'over', 60_000);
    assert.match(
      (await attempt('domainset drift guest')).stdout,
      /over-limit: acme's "unit:c-app.service": It may take 400 MiB/,
    );
    assert.equal((await ask('host show guest')).domains[3].free, 0);
    assert.equal(settingsOf(cgroup).limit, 400);
    assert.ok(isAlive(db));
    await succeed('systemctl stop c-db');
    await granted(workload, { 3: 400 });
  },

  async 'a changed rule reaches a running service, and a rule that goes takes its settings along'() {
    const [workload, cgroup] = ['unit:c-ruled.service', await runService('c-ruled')];
    defer(() => assignRules(RULES));
    const others = RULES.filter(({ match }) => !['unit:c-*', workload].includes(match));
    await filled(cgroup, 2, 24);
    await assignRules([...others, { match: workload, size: '300MiB', domainset: 'fixed:1' }]);
    await granted(workload, { 1: 300 });
    assert.deepEqual(settingsOf(cgroup), { mems: '1', cpus: '2', limit: 300 });
    assert.ok(kernelSays(cgroup)[1]! >= 24);
    await assignRules(others);
    await granted(workload);
    assert.deepEqual(settingsOf(cgroup), { mems: '0-3', cpus: '0-3', limit: 'max' });
  },

  async 'a service that needs an interleave is confined at every start'() {
    for (let round = 0; round < 3; round++) {
      const cgroup = await runService('c-wide');
      assert.deepEqual(settingsOf(cgroup), { mems: '1-2', cpus: '2-3', limit: 128 });
      await Promise.all([filled(cgroup, 1, 44), filled(cgroup, 2, 44)]);
      await succeed('systemctl stop c-wide');
    }
  },

  async 'a database is admitted just after a large neighbour has stopped'() {
    await filled(await runService('outsider'), 3, 380);
    await eventually(async () => (await ask('host show guest')).domains[3].free < 100 * 256);
    await succeed('systemctl stop outsider');
    assert.equal(settingsOf(await runService('c-db')).mems, '3');
  },

  async 'a rule with huge pages bounds ordinary memory too, or says that it cannot'() {
    assert.deepEqual(settingsOf(await runService('c-huge')), { mems: '2', cpus: '3', limit: 48 });
    await granted('unit:c-huge.service', { 2: 16 }, { 2: 48 });
    assert.equal(settingsOf(await runService('c-huge-unbounded')).mems, '0-3');
    await eventually(
      async () =>
        /sizes only its huge pages/.test((await statusOf('unit:c-huge-unbounded.service'))?.reason),
      60_000,
    );
  },

  async 'status names a rule with no size, and its command protects the service'() {
    const [workload, cgroup] = ['unit:c-sizeless.service', await runService('c-sizeless')];
    await runService('c-group');
    const { remedy } = await eventually(async () => {
      const status = await statusOf(workload);
      return /Nothing says how large/.test(status?.reason) && status;
    }, 60_000);
    assert.equal((await attempt('domainset status')).status, 1);
    await shell(remedy);
    await eventually(async () => (await statusOf(workload)).state === 'protected', 60_000);
    await eventually(() => settingsOf(cgroup).mems === '3', 30_000);
    assert.deepEqual(await grantsOf('unit:c-group.service'), []);
    return remedy;
  },

  async 'a move that leaves tmpfs behind says so, and keeps it charged until it goes'() {
    const [workload, cgroup] = ['unit:c-files.service', await runService('c-files')];
    defer(() => shell('rm -f /dev/shm/kept'));
    await filled(cgroup, 3, 40);
    const { status, stdout } = await attempt(`domainset move ${workload} --to 1`);
    assert.equal(status, 1);
    assert.match(stdout, /MiB stayed on domain 3. It is in tmpfs/);
    await granted(workload, { 1: 96, 3: 30 });
    await shell('rm /dev/shm/kept');
    await granted(workload, { 1: 96 });
  },

  async 'a service with no grant is moved, and let go again'() {
    const cgroup = await runService('free');
    await eventually(() => kernelSays(cgroup).reduce((a, b) => a + b) >= 60);
    const moved = await assertMoves('unit:free.service', cgroup, 3, 60);
    await succeed('domainset move unit:free.service --to all');
    assert.deepEqual(settingsOf(cgroup), { mems: '0-3', cpus: '0-3', limit: 'max' });
    return moved;
  },

  async 'a Podman container is moved and resized, and follows "podman update"'() {
    const { cgroup } = await started(startContainer('c-cache', '', `${hog(48)} | sleep 9999`));
    await filled(cgroup, 2, 48);
    const moved = await assertMoves('container:c-cache', cgroup, 1, 48);
    await succeed('domainset resize container:c-cache 160MiB');
    for (const each of [cgroup, `${cgroup}/container`])
      assert.deepEqual(settingsOf(each), { mems: '1', cpus: '2', limit: 160 });
    await succeed('podman update --memory 200m --memory-swap 200m c-cache');
    await granted('container:c-cache', { 1: 200 });
    return moved;
  },

  async 'a Docker container is placed just after it starts, and moved'() {
    await containerImage();
    defer(() => shell('docker rm -f c-web; systemctl stop docker.service containerd'));
    const id = await shell(`tar -cC /var/tmp/image . | docker import - busybox >/dev/null
      docker run -d --network none --name c-web busybox sh -c '${hog(48)} | sleep 9999'`);
    const cgroup = `${CGROUPS}/system.slice/docker-${id.trim()}.scope`;
    await granted('container:c-web', { 2: 96 });
    await filled(cgroup, 2, 48);
    await eventually(() => settingsOf(cgroup).limit === 96);
    return assertMoves('container:c-web', cgroup, 1, 48);
  },

  async "a libvirt guest with placement='auto' is moved, and its grant follows hotplug"() {
    const { cgroup } = await started(
      startGuest('cweb', 128, "placement='auto'", { hasSlots: true }),
    );
    await filled(cgroup, 2, 128);
    putFile(
      '/run/dimm.xml',
      "<memory model='dimm'><target><size unit='MiB'>128</size><node>0</node></target></memory>",
    );
    await succeed('virsh attach-device cweb /run/dimm.xml');
    await granted('vm:cweb', { 2: 256 });
    const moved = await assertMoves('vm:cweb', cgroup, 1, 128);
    assert.deepEqual(
      [settingsOf(cgroup).cpus, read(`${cgroup}/libvirt/vcpu0/cpuset.cpus.effective`)],
      ['2', '2'],
    );
    await granted('vm:cweb', { 1: 256 });
    return moved;
  },

  async 'in strict, Redis waits for an agent that is restarting'() {
    defer(() => give({ type: 'ConfigureHost', mode: 'enforce' }));
    await give({ type: 'ConfigureHost', mode: 'strict' });
    await eventually(() => read('/var/lib/domainset/roster').startsWith('strict'));
    const cgroup = await runService('redis-server');
    signal(serviceCgroup('domainset-agent'), 'SIGKILL');
    signal(cgroup, 'SIGKILL');
    await eventually(
      async () =>
        (await succeed('systemctl show -P NRestarts -P ActiveState redis-server')).match(
          /^active$/m,
        ) && /PONG/.test((await attempt('redis-cli ping')).stdout),
    );
    assert.equal(settingsOf(cgroup).limit, 96);
    await granted('unit:redis-server.service', { 1: 96 });
  },
};
