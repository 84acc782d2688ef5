import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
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
  machine.write('var/lib/.keep', '');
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
  // Proxmox's hookscript stays, for the backups that may name it.
  rmSync(join(machine.root, 'var/lib/vz'), { recursive: true });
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

describe("Podman's hooks", () => {
  const SHARED = 'usr/share/containers/oci/hooks.d';
  const OWN = '/usr/local/share/domainset/podman-hooks';
  const DROP_IN = 'etc/containers/containers.conf.d/zz-domainset.conf';

  test('leave the folder that Buildah and CRI-O read at an upgrade, even with Podman gone', async () => {
    const { machine, has, hooks } = await setUp();
    const files = ['admit', 'release'].map((action) => `${SHARED}/domainset-${action}.json`);
    for (const isPresent of [true, false]) {
      for (const file of [...files, 'etc/domainset/hooks/podman']) machine.write(file, '{}');
      if (!isPresent) rmSync(join(machine.root, 'usr/bin/podman'));
      expect(await hooks('refresh')).toMatchObject({ status: 0 });
      expect(files.filter(has)).toEqual([]);
      expect([has(DROP_IN), has(`${OWN}/domainset-admit.json`)]).toEqual([isPresent, isPresent]);
      expect(has('usr/local/libexec/domainset-systemd')).toBe(false);
    }
  });

  test("are added to the operator's folders, and never hide them without a word", async () => {
    const { machine, has, read, hooks } = await setUp();
    const version = (text: string) =>
      machine.write('usr/bin/podman', `#!/bin/sh\necho podman version ${text}`);
    version('4.3.1');
    await hooks('install podman');
    expect(read(DROP_IN)).toContain(`hooks_dir = ["/${SHARED}", "${OWN}"]`);
    machine.write('etc/containers/containers.conf', '[engine]\nhooks_dir = ["/theirs"]');
    expect((await hooks('status')).stdout).toContain('overrides hooks_dir');
    expect((await hooks('refresh')).stdout).toContain(`until ${OWN} is in hooks_dir`);
    expect(has(DROP_IN)).toBe(false);
    version('5.4.2');
    expect((await hooks('refresh')).stdout).not.toContain('hooks_dir');
    expect(read(DROP_IN)).toContain(`hooks_dir = ["${OWN}", { append = true }]`);
  });
});

test('with cgroup v1 the agent runs, and a service is not said to be confined', async () => {
  const { machine, hook, hooks, grants, startAgent } = await setUp();
  rmSync(join(machine.root, 'sys/fs/cgroup/cgroup.controllers'));
  machine.write('sys/fs/cgroup/memory/memory.limit_in_bytes', '9223372036854771712');
  machine.write('etc/systemd/system/job-1.service', service('1G'));
  await startAgent();
  await hooks('install systemd');
  expect(await hook('systemd', 'admit job-1.service')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/starts without a grant.*cgroup v1/),
  });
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
