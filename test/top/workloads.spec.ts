import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { MiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

const ID = '0123456789ab'.padEnd(64, 'c');
const OTHER = 'fedcba987654'.padEnd(64, 'c');
const POD = '11111111-2222-3333-4444-555555555555';
const SLICED = POD.replaceAll('-', '_');
const SESSION = 'user.slice/user-1000.slice/user@1000.service';
const PODMAN = 'containers/storage/overlay-containers';

const docker = (name: string) => JSON.stringify({ Name: `/${name}` });
const podman = (name: string, id = ID) => JSON.stringify([{ id, names: [name] }]);
const held = { anon: { 0: MiB } };

const FILES = {
  'etc/passwd': 'root:x:0:0::/root:/bin/sh\nweb:x:1000:1000::/srv/web:/bin/sh',
  'run/libvirt/qemu/büro 1.xml':
    "<domstatus pid='9'>\n <vcpu id='3'/>\n <domain type='kvm' id='7'>",
  'etc/pve/nodes/pve1/qemu-server/101.conf': 'memory: 512\nname: mail\n\n[old]\nname: before',
  'etc/pve/nodes/pve1/qemu-server/103.conf': 'memory: 512\n\n[old]\nname: before',
  'etc/pve/nodes/pve1/lxc/102.conf': 'hostname: dns',
  [`var/lib/docker/containers/${ID}/config.v2.json`]: docker('cache'),
  [`srv/web/.local/share/docker/containers/${ID}/config.v2.json`]: docker('queue'),
  [`var/lib/${PODMAN}/containers.json`]: podman('web'),
  [`var/lib/${PODMAN}/volatile-containers.json`]: podman('once', OTHER),
  [`srv/web/.local/share/${PODMAN}/containers.json`]: podman('blog'),
  [`var/log/pods/shop_cart-0_${POD}/app/0.log`]: '',
};

it.each([
  ['system.slice/redis-server.service', 'unit:redis-server.service'],
  ['system.slice/systemd-udevd.service/udev', 'unit:systemd-udevd.service'],
  ['system.slice/system-getty.slice/getty@tty1.service', 'unit:getty@tty1.service'],
  ['system.slice/_cpu.service', 'unit:cpu.service'],
  ['init.scope', 'unit:init.scope'],
  ['machine.slice/machine-qemu\\x2d7\\x2dbro1.scope/libvirt/emulator', 'vm:büro 1'],
  ['machine.slice/machine-qemu\\x2d3\\x2dweb\\x2d1.scope/libvirt/vcpu0', 'vm:web-1'],
  ['machine/qemu-7-bro1.libvirt-qemu/emulator', 'vm:büro 1'],
  ['machine.slice/machine-lxc\\x2d90\\x2dbox.scope', 'container:box'],
  ['machine.slice/systemd-nspawn@deb.service/payload/system.slice/a.service', 'container:deb'],
  ['qemu.slice/101.scope', 'vm:mail'],
  ['qemu.slice/103.scope', 'vm:103'],
  ['lxc/102/ns/system.slice/named.service', 'container:dns'],
  [`lxc.payload.shop_db/system.slice/docker-${ID}.scope`, 'container:shop_db'],
  [`system.slice/docker-${ID}.scope`, 'container:cache'],
  [`docker/${ID}`, 'container:cache'],
  [`docker/${OTHER}`, 'container:fedcba987654'],
  [`${SESSION}/user.slice/docker-${ID}.scope`, 'container:1000/queue'],
  [`machine.slice/libpod-${ID}.scope/container`, 'container:web'],
  [`machine.slice/machine-libpod_pod_${ID}.slice/libpod-${OTHER}.scope`, 'container:once'],
  [`machine.slice/libpod-conmon-${ID}.scope`, `unit:libpod-conmon-${ID}.scope`],
  [`libpod_parent/libpod-${ID}`, 'container:web'],
  [`system.slice/web.service/libpod-payload-${ID}`, 'container:web'],
  [`${SESSION}/user.slice/libpod-${ID}.scope/container`, 'container:1000/blog'],
  [`${SESSION}/app.slice/blog.service/libpod-payload-${ID}`, 'container:1000/blog'],
  [
    `kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod${SLICED}.slice/crio-${ID}.scope`,
    'pod:shop/cart-0',
  ],
  [`kubepods.slice/kubepods-pod${SLICED}.slice/cri-containerd-${ID}.scope`, 'pod:shop/cart-0'],
  [`kubepods/besteffort/pod${POD}/${ID}`, 'pod:shop/cart-0'],
  [`kubepods/pod${POD}/${ID}`, 'pod:shop/cart-0'],
  ['system.slice/n1_slurmstepd.scope/job_4711/step_0/user', 'job:4711'],
  ['system.slice/slurmstepd.scope/s5K1KKYAYG5D00/step_0/user', 'job:s5K1KKYAYG5D00'],
  ['system.slice/n1_slurmstepd.scope/sEKNKTV3WPV500/step_batch', 'job:sEKNKTV3WPV500'],
  ['system.slice/slurmstepd.scope/system', 'unit:slurmstepd.scope'],
  ['slurm/uid_1000/job_4711/step_batch', 'job:4711'],
  ['user.slice/user-1000.slice/session-3.scope', 'user:1000'],
  [`${SESSION}/app.slice/redis-server.service`, 'user:1000'],
  ['system.slice/domainset-tenants.service/tenant-acme/run-1', 'tenant:acme'],
  ['batch/night', 'cgroup:/batch/night'],
  ['', 'cgroup:/'],
])('%s belongs to %s', (cgroup, name) => {
  const { machine, each } = setUp();
  for (const [path, text] of Object.entries(FILES)) machine.write(path, text);
  machine.cgroup(cgroup, { anon: { 1: 3 * MiB }, shmem: { 1: MiB } });
  expect(each('bytes')).toEqual({ [name]: { 1: 4 * MiB } });
});

it('counts each byte once where workloads nest, and what dead cgroups left with their slice', () => {
  const { machine, each } = setUp();
  machine
    .cgroup('system.slice', { shmem: { 0: MiB } })
    .cgroup('system.slice/web.service/runtime', { anon: { 0: 2 * MiB } })
    .cgroup(`system.slice/web.service/libpod-payload-${ID}`, { anon: { 0: 4 * MiB, 1: MiB } });
  expect(each('bytes')).toEqual({
    'unit:system.slice': { 0: MiB },
    'unit:web.service': { 0: 2 * MiB },
    'container:0123456789ab': { 0: 4 * MiB, 1: MiB },
  });
});

it('keeps two of one name apart, and renames neither when the other ends', () => {
  const { machine, each } = setUp();
  const [first, second] = [`docker/${ID}`, `libpod_parent/libpod-${OTHER}`];
  machine.write(`var/lib/docker/containers/${ID}/config.v2.json`, docker('web'));
  machine.write(`var/lib/${PODMAN}/containers.json`, podman('web', OTHER)).cgroup(first, held);
  expect(each('cgroup')).toEqual({ 'container:web': first });
  machine.cgroup(second, held);
  expect(each('cgroup')).toEqual({ 'container:web': first, 'container:web#fedcba987654': second });
  machine.remove(first);
  expect(each('cgroup', { thorough: true })).toEqual({ 'container:web#fedcba987654': second });
});

it('gives a name to the next holder once the last has ended', () => {
  const { machine, each } = setUp();
  for (const id of [ID, OTHER]) {
    machine.write(`var/lib/docker/containers/${id}/config.v2.json`, docker('web'));
    machine.cgroup(`docker/${id}`, held);
    expect(each('cgroup')).toEqual({ 'container:web': `docker/${id}` });
    machine.remove(`docker/${id}`);
  }
});

it("goes by id while a manager's file is half written, says so, and finds the name later", () => {
  const { machine, sample, each } = setUp();
  const file = `data/containers/${ID}/config.v2.json`;
  machine.write('etc/docker/daemon.json', '{"data-root": "/data"}').write(file, '{"Na');
  machine.cgroup(`docker/${ID}`, held);
  expect(sample().picture).toMatchObject({
    workloads: [{ workload: 'container:0123456789ab' }],
    notes: [expect.stringContaining('only by id')],
  });
  machine.write(file, docker('web'));
  expect(Object.keys(each('cgroup', { thorough: true }))).toEqual(['container:web']);
});

it("is not held up by a pipe or nonsense where a user's list of containers should be", () => {
  const { machine, each } = setUp();
  const folder = `srv/web/.local/share/${PODMAN}`;
  machine.write('etc/passwd', FILES['etc/passwd']).cgroup(`${SESSION}/libpod-${ID}.scope`, held);
  machine.write(`${folder}/volatile-containers.json`, `[null, 3, {"id": "${ID}", "names": [{}]}]`);
  execFileSync('mkfifo', [join(machine.root, folder, 'containers.json')]);
  expect(Object.keys(each('cgroup'))).toEqual(['container:1000/0123456789ab']);
});

it('passes over a cgroup whose files have gone, and counts what is nested too deep above', () => {
  const { machine, each } = setUp();
  machine.cgroup(Array(40).fill('a').join('/'), held);
  mkdirSync(join(machine.root, 'sys/fs/cgroup/going.service'));
  expect(each('bytes')).toEqual({ [`cgroup:${'/a'.repeat(32)}`]: { 0: MiB } });
});
