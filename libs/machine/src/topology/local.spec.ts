import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { orThrow } from '@domainset/domain';
import { FREEBSD_SYSCTL } from '../../../text/src/topology/testing/samples.js';
import { askFreeBsd, readLocalTopology } from './local.js';

let root: string;
beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'domainset-'));
});
afterEach(() => rmSync(root, { recursive: true }));

function write(files: Record<string, string>) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  }
}

const node = (id: number, kibibytes: number, cpus: string, distances: string) => ({
  [`sys/devices/system/node/node${id}/meminfo`]: `Node ${id} MemTotal:  ${kibibytes} kB\n`,
  [`sys/devices/system/node/node${id}/cpulist`]: `${cpus}\n`,
  [`sys/devices/system/node/node${id}/distance`]: `${distances}\n`,
});

const zone = (id: number, min: number, managed: number) =>
  `Node ${id}, zone Normal\n  pages free 9\n        min      ${min}\n        managed  ${managed}\n`;

it('reads sysfs, with watermarks in pages of the real size', async () => {
  write({
    ...node(10, 0, '4-7', '40 10'),
    ...node(2, 1048576, '', '10 40'),
    'proc/zoneinfo': zone(2, 10, 100) + zone(2, 6, 100) + zone(2, 32, 0) + zone(10, 32, 0),
    'proc/self/smaps': 'KernelPageSize:  2048 kB\nKernelPageSize:  64 kB\n',
  });
  expect(await readLocalTopology(root)).toStrictEqual({
    format: 'sysfs',
    pageSize: 65536,
    domains: [
      { id: 2, size: '1GiB', minFree: '1MiB', distances: [10, 40] },
      { id: 10, size: '0B', cpus: '4-7', distances: [40, 10] },
    ],
    fallback: 'nearest',
    hasAllPools: true,
    warnings: [],
  });
});

it('reads pools, and the devices whose node is known', async () => {
  const pci = (address: string, kind: string, id: number) => ({
    [`sys/bus/pci/devices/${address}/class`]: `${kind}\n`,
    [`sys/bus/pci/devices/${address}/numa_node`]: `${id}\n`,
  });
  write({
    ...node(0, 1048576, '0', '10 20'),
    ...node(1, 1048576, '1', '20 10'),
    'sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages': '8\n',
    'sys/devices/system/node/node1/hugepages/hugepages-1048576kB/nr_hugepages': '0\n',
    ...pci('0000:00:04.0', '0x010802', -1),
    ...pci('0000:80:00.0', '0x060400', 1),
    ...pci('0000:81:00.0', '0x020000', 1),
    'sys/class/net/lo/mtu': '65536\n',
  });
  const target = '../../devices/pci0000:80/0000:80:00.0/0000:81:00.0/virtio0/net/eth0';
  symlinkSync(target, join(root, 'sys/class/net/eth0'));
  const { domains } = orThrow(await readLocalTopology(root));
  expect(domains.map(({ hugePages, devices }) => ({ hugePages, devices }))).toEqual([
    {},
    { hugePages: { '2MiB': 8 }, devices: ['0000:81:00.0', 'eth0'] },
  ]);
});

it('takes a machine without NUMA as one domain, and says when watermarks are hidden', async () => {
  write({ 'proc/meminfo': 'MemTotal: 2048 kB\n', 'sys/devices/system/cpu/online': '0-3\n' });
  expect(await readLocalTopology(root)).toEqual({
    format: 'sysfs',
    domains: [{ id: 0, size: '2MiB', cpus: '0-3' }],
    hasAllPools: true,
    warnings: [expect.stringContaining('watermarks')],
  });
});

it('names the file that it cannot read', async () => {
  expect(await readLocalTopology(root)).toMatchObject({
    code: 'ENOENT',
    message: expect.stringContaining(join(root, 'proc/meminfo')),
  });
});

(process.platform === 'linux' ? it : it.skip)('reads the machine that runs the tests', async () => {
  expect(await readLocalTopology()).toMatchObject({
    format: 'sysfs',
    pageSize: expect.any(Number),
    domains: expect.arrayContaining([expect.objectContaining({ cpus: expect.any(String) })]),
  });
});

it("runs stand-ins for FreeBSD's sysctl and cpuset", async () => {
  const output = `${FREEBSD_SYSCTL}hw.pagesize: 16384\nvm.domain.1.stats.free_min: 64`;
  write({
    'sbin/sysctl': `#!/bin/sh\nif [ "$1" = -n ]; then echo 2; else echo '${output}'; fi\n`,
    'usr/bin/cpuset': '#!/bin/sh\necho "domain $3 mask: $3"\n',
  });
  expect(await askFreeBsd(root)).toMatchObject({
    pageSize: 16384,
    domains: [
      { id: 0, size: '3MiB', cpus: [0] },
      { id: 1, size: '4GiB', cpus: [1], minFree: '1MiB' },
    ],
  });
});
