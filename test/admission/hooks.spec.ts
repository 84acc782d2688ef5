import { execFileSync } from 'node:child_process';
import { eventually } from '../support/cli.js';
import { GiB } from '../support/fake-machine.js';
import { host, setUp } from './support.js';

const PAGES_IN_GIB = GiB / 4096;
const service = (limit: string) => `[Service]\nExecStart=/bin/job\nMemoryMax=${limit}`;
const guest = (gibibytes: number, more = '') =>
  `<domain type='kvm' id='3'><name>web</name><memory unit='GiB'>${gibibytes}</memory>${more}</domain>`;

async function connected(mode?: string, options?: string) {
  const world = await setUp(mode);
  expect(await world.hooks('install')).toMatchObject({ status: 0 });
  return { ...world, agent: await world.startAgent(options) };
}

test('a dry run changes nothing, and remove leaves the machine as it was', async () => {
  const { machine, hooks } = await setUp();
  machine.write('etc/libvirt/hooks/qemu', 'theirs').write('usr/bin/numad', 'theirs');
  const script = 'find . ! -name calls | sort; cksum usr/bin/numad etc/libvirt/hooks/qemu';
  const listing = () => execFileSync('sh', ['-c', script], { cwd: machine.root, encoding: 'utf8' });
  const before = listing();
  expect((await hooks('install --dry-run')).stdout).toMatch(
    /job-.service.d\/10-domainset.conf[^]*ExecStartPre=\+/,
  );
  expect(listing()).toBe(before);
  await hooks('install');
  expect(listing()).toContain('numad.distrib');
  expect(await hooks('status')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('does not answer'),
  });
  await hooks('remove');
  expect(listing()).toBe(before);
});

test('of 50 services that start at once, all that fit are granted, and no more', async () => {
  const { machine, hook, grants, read } = await connected();
  const units = Array.from({ length: 50 }, (_, index) => `job-${index}.service`);
  for (const unit of units) machine.write(`etc/systemd/system/${unit}`, service('1500M'));
  const ended = await Promise.all(units.map((unit) => hook('systemd', `admit ${unit}`)));
  const admitted = units.filter((_, index) => ended[index]!.status === 0);
  expect(admitted).toHaveLength(10);
  expect(Object.keys(await grants()).sort()).toEqual(admitted.map((unit) => `unit:${unit}`).sort());
  expect(ended.find(({ status }) => status !== 0)!.stderr).toMatch(/is refused. ENOMEM: .*MiB/);
  expect(read('calls')).toMatch(/set-property --runtime -- job-\d+.service .*AllowedMemoryNodes=1/);
  await Promise.all(units.map((unit) => hook('systemd', `release ${unit}`)));
  expect(await grants()).toEqual({});
});

test('watch records a refusal, and blocks and changes nothing', async () => {
  const { cli, machine, hook, read } = await connected('watch');
  machine.write('etc/systemd/system/job-1.service', service('99G'));
  expect(await hook('systemd', 'admit job-1.service')).toMatchObject({ status: 0, stderr: '' });
  expect(await cli.ok(`log --host ${host}`)).toMatch(/denied/i);
  expect(read('calls')).not.toContain('set-property');
});

test('libvirt: numad names the granted domain, and reconnect never fails', async () => {
  const { cli, hook, grants, read } = await connected();
  await cli.ok(`alloc ${host} acme 5GiB --domainset fixed:0`);
  const auto = guest(4, "<vcpu placement='auto'>2</vcpu>");
  expect(await hook('libvirt', 'web prepare begin -', auto)).toMatchObject({ status: 0 });
  expect((await hook('numad', '-w 2:4096')).stdout).toBe('1\n');
  expect(await grants()).toMatchObject({ 'vm:web': { 1: 4 * PAGES_IN_GIB } });
  expect(read('run/systemd/system/machine-qemu\\x2d3\\x2dweb.scope.d/zz-domainset.conf')).toContain(
    'AllowedMemoryNodes=1',
  );
  expect((await hook('libvirt', 'web reconnect begin -', guest(99))).status).toBe(0);
  await hook('libvirt', 'web release end -', auto);
  expect(await grants()).not.toHaveProperty('vm:web');
});

test("Proxmox's hookscript keeps its contract (a stand-in calls it)", async () => {
  const world = await setUp();
  const { machine, hook, hooks, grants, read } = world;
  const configure = (id: number, text: string) => {
    for (const folder of ['etc/pve', 'etc/pve/nodes/db1']) {
      machine.write(`${folder}/qemu-server/${id}.conf`, text);
    }
  };
  configure(
    100,
    'name: web1\nmemory: 2048\nnuma: 1\nnuma0: cpus=0,hostnodes=1,memory=2048,policy=bind',
  );
  configure(101, 'name: web2\nmemory: 99000\nhookscript: local:snippets/theirs');
  expect((await hooks('install')).stdout).toContain('Guest 101 keeps local:snippets/theirs');
  expect(read('calls').match(/^qm .*/gm)).toEqual([
    'qm set 100 --hookscript local:snippets/domainset-proxmox',
  ]);
  await world.startAgent();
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

test('Podman reads back its whole configuration, with numbers past 2^53', async () => {
  const { hook } = await connected();
  const linux = `{"cgroupsPath":"machine.slice:libpod:${'a'.repeat(64)}","resources":{"memory":{"limit":${GiB}}}}`;
  const { stdout } = await hook(
    'podman',
    'admit',
    `{"hard":18446744073709551615,"linux":${linux}}`,
  );
  expect(stdout).toContain('"hard":18446744073709551615');
  expect(JSON.parse(stdout).linux.resources.cpu).toEqual({ cpus: '0', mems: '0' });
});

test.each([
  ['enforce', 0, 'starts without a grant'],
  ['strict', 1, 'is not started'],
])('under %s, with the agent hung or gone', async (mode, status, words) => {
  const { hook, agent, read } = await connected(mode, '--hook-timeout 1s');
  await eventually(() => read('var/lib/domainset/roster').startsWith(`${mode} 1\n`));
  for (const signal of ['SIGSTOP', 'SIGKILL'] as const) {
    agent.child.kill(signal);
    expect(await hook('libvirt', 'web prepare begin -', guest(1))).toMatchObject({
      status,
      stderr: expect.stringContaining(words),
    });
    expect((await hook('libvirt', 'unruled prepare begin -', guest(1))).status).toBe(0);
  }
});
