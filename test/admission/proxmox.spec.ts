// No Proxmox runs here. Its files are laid out as its source has them, and qm is a stand-in.
import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/cli.js';
import { GiB, MiB } from '../support/fake-machine.js';
import { host, setUp } from './support.js';

const PAGES_IN_GIB = GiB / 4096;
const SCRIPT = 'var/lib/vz/snippets/domainset-proxmox';
const HOOKED = 'hookscript: local:snippets/domainset-proxmox';
const pinned = (name: string, mebibytes: number) =>
  `name: ${name}\nmemory: ${mebibytes}\nnuma: 1\nnuma0: cpus=0,hostnodes=1,memory=${mebibytes},policy=bind`;

async function node(mode?: string) {
  const world = await setUp(mode);
  const { machine, read } = world;
  const at = (path: string) => join(machine.root, path);
  const tools = {
    qm: `file=${at('etc/pve/qemu-server')}/$2.conf
      ! grep -q ^lock: $file || { echo "VM is locked" >&2; exit 2; }
      if [ $3 = --delete ]; then sed -i '0,/^hookscript/{/^hookscript/d}' $file
      else sed -i "1i hookscript: $4" $file; fi`,
    'systemd-run': `while [ -z "\${1##--*}" ]; do shift; done; PATH=${at('usr/bin')}:$PATH exec "$@"`,
    flock: 'exec /usr/bin/flock "$@"',
  };
  for (const [name, script] of Object.entries(tools)) {
    machine.write(`usr/bin/${name}`, `#!/bin/sh\n${script}`);
    chmodSync(at(`usr/bin/${name}`), 0o755);
  }
  for (const folder of ['etc/pve/nodes/db1/qemu-server', 'var/lock/qemu-server']) {
    mkdirSync(at(folder), { recursive: true });
  }
  symlinkSync('nodes/db1', at('etc/pve/local'));
  symlinkSync('nodes/db1/qemu-server', at('etc/pve/qemu-server'));
  return {
    ...world,
    configure: (id: number, text: string) => machine.write(`etc/pve/qemu-server/${id}.conf`, text),
    settings: (id: number) => read(`etc/pve/qemu-server/${id}.conf`),
    cluster(...nodes: string[]) {
      const list = nodes.map((name) => `  node {\n    name: ${name}\n  }\n`).join('');
      machine.write('etc/pve/corosync.conf', `nodelist {\n${list}}\ntotem {\n  cluster_name: c\n}`);
    },
  };
}

test('a guest is granted and freed, and one with its own hookscript keeps it', async () => {
  const { configure, settings, hook, hooks, grants, startAgent } = await node();
  configure(100, pinned('web1', 2048));
  configure(101, 'name: web2\nmemory: 99000\nhookscript: local:snippets/theirs');
  configure(102, 'name: web3\nlock: backup');
  const { stdout } = await hooks('install');
  expect(stdout).toContain('Guest 101 keeps local:snippets/theirs');
  expect(stdout).toMatch(/Guest 102 has no hook.*VM is locked/);
  expect([100, 101, 102].map((id) => settings(id).includes(HOOKED))).toEqual([true, false, false]);
  await startAgent();
  expect((await hook('proxmox', '100 pre-start')).status).toBe(0);
  expect(await hook('proxmox', '101 pre-start')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('vm:web2 is refused'),
  });
  for (const phase of ['post-start', 'pre-stop']) await hook('proxmox', `100 ${phase}`);
  expect(await grants()).toEqual({ 'vm:web1': { 1: 2 * PAGES_IN_GIB } });
  await hook('proxmox', '100 post-stop');
  expect(await grants()).toEqual({});
});

test('a guest names the hookscript only while every node of the cluster has it', async () => {
  const { machine, cluster, configure, settings, has, hooks, startAgent } = await node();
  configure(100, 'name: web1');
  cluster('db1', 'db2');
  expect((await hooks('install proxmox')).stdout).toContain('could not start on db2.');
  expect(settings(100)).not.toContain(HOOKED);
  expect(has('etc/pve/nodes/db1/domainset-hookscript')).toBe(true);

  machine.write('etc/pve/nodes/db2/domainset-hookscript', '');
  await hooks('install proxmox');
  expect(settings(100)).toContain(HOOKED);

  cluster('db1', 'db2', 'db3');
  expect((await hooks('status')).stdout).toContain('could not start on db3.');
  await startAgent();
  await eventually(() => !settings(100).includes(HOOKED));
});

test('an upgrade unhooks guests and their snapshots in a cluster, and names those it cannot', async () => {
  const { machine, cluster, configure, settings, hooks } = await node();
  machine.write(SCRIPT, 'old').write('etc/domainset/hooks/proxmox', '#');
  configure(100, `${HOOKED}\nname: web1\n\n[before]\n${HOOKED}\nname: web1`);
  configure(101, `${HOOKED}\nlock: backup`);
  machine.write('etc/pve/nodes/db2/qemu-server/102.conf', HOOKED);
  cluster('db1', 'db2');
  const { status, stdout } = await hooks('refresh');
  expect(status).toBe(0);
  expect(settings(100)).toBe('name: web1\n\n[before]\nname: web1\n');
  expect(stdout).toMatch(/Guest 101 still names the hookscript.*locked \(backup\)/);
  expect(stdout).toContain('Guest 102 on db2');
});

test('after a removal, a guest that still names the hookscript starts', async () => {
  const { configure, settings, hook, hooks } = await node('strict');
  await hooks('install proxmox');
  configure(100, `${HOOKED}\nname: web1`);
  configure(101, `${HOOKED}\nname: web2\nlock: backup`);
  expect(await hooks('remove')).toMatchObject({ status: 0 });
  expect(settings(100)).not.toContain(HOOKED);
  expect(await hook('proxmox', '101 pre-start')).toEqual({ status: 0, stdout: '', stderr: '' });
});

test('no backup is refused, and a guest that one restarts is granted', async () => {
  const { configure, hook, hooks, grants, startAgent } = await node('strict');
  configure(100, 'lock: backup\nname: web1\nmemory: 99000');
  configure(101, 'name: web2\nmemory: 1024\ntemplate: 1');
  configure(102, `lock: backup\n${pinned('web3', 1024)}`);
  configure(103, 'name: web4\nmemory: 99000\n\n[before]\nlock: backup');
  await hooks('install proxmox');
  const starts = () =>
    Promise.all([100, 101, 102, 103].map((id) => hook('proxmox', `${id} pre-start`)));
  expect((await starts()).map(({ status }) => status)).toEqual([0, 0, 0, 1]);
  await startAgent();
  expect((await starts()).map(({ status }) => status)).toEqual([0, 0, 0, 1]);
  expect(await grants()).toEqual({ 'vm:web3': { 1: PAGES_IN_GIB } });
});

test.each([0, 1024])('huge pages beyond a pool of %i come from ordinary memory', async (count) => {
  const { cli, machine, configure, hook, hooks, startAgent } = await node();
  const domain = async () => (await cli.json(`host show ${host}`)).domains[1];
  machine.domain(1, { pools: { [2 * MiB]: { count, used: 0 } } });
  await cli.ok(`record --once --root ${machine.root}`);
  configure(100, `hugepages: 2\n${pinned('web1', 7168)}`);
  configure(101, `hugepages: 2\n${pinned('web2', 2048)}`);
  await hooks('install proxmox');
  await startAgent('--interval 1s');
  expect(await hook('proxmox', '100 pre-start')).toMatchObject({ status: 0, stderr: '' });
  expect((await domain()).used).toBe(7 * PAGES_IN_GIB);
  expect((await hook('proxmox', '101 pre-start')).stderr).toContain('vm:web2 is refused. ENOMEM');

  machine
    .process(7, { huge: [{ bytes: { 1: 7 * GiB } }] })
    .cgroup('qemu.slice/100.scope', { pids: [7] })
    .domain(1, { pools: { [2 * MiB]: { count: 3584, used: 3584 } } });
  await eventually(async () => (await domain()).hugePages[0]?.used === 3584);
  expect(await domain()).toMatchObject({ used: 7 * PAGES_IN_GIB, free: PAGES_IN_GIB });
});

test('two guests of one name have a grant each, and hotplug resizes only one', async () => {
  const { cli, machine, configure, hook, hooks, startAgent } = await node();
  const sizes = async () =>
    (await cli.json('allocation list')).map(({ held }) => held / PAGES_IN_GIB).sort();
  for (const id of [100, 101]) configure(id, pinned('web', 2048));
  await hooks('install proxmox');
  await startAgent('--interval 1s');
  for (const id of [100, 101]) {
    await hook('proxmox', `${id} pre-start`);
    machine.cgroup(`qemu.slice/${id}.scope`, { anon: { 1: 2 * GiB }, mems: '1' });
  }
  configure(101, pinned('web', 3072));
  await eventually(async () => (await sizes()).join() === '2,3');
  await cli.ok(`drift ${host}`);
  machine.remove('qemu.slice/100.scope');
  await hook('proxmox', '100 post-stop');
  expect(await sizes()).toEqual([3]);
});
