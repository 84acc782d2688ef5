import { concernsOf } from '@domainset/analysis';
import {
  applyChanges,
  changeBetween,
  isNoChange,
  orThrow,
  partsOf,
  pictureOfTenant,
  USUAL_THRESHOLDS,
} from '@domainset/domain';
import { parseNodeMemory } from '@domainset/text';
import { PASTE_VARIANTS } from '../../libs/text/src/files/testing/paste-variants.js';
import { Cli } from '../support/cli.js';
import { GiB, MiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

const DB = 'system.slice/db.service';
const POD = `kubepods/pod${'1'.repeat(32)}`;
const messagesOf = (picture) =>
  concernsOf(picture)
    .map(({ message }) => message)
    .join('\n');
const arc = (machine, bytes: number) =>
  machine.write('proc/spl/kstat/zfs/arcstats', `c_min 4 ${GiB}\nsize 4 ${bytes}`);

it.each([
  [
    "ZFS's cache",
    (m) =>
      arc(m, 9 * GiB)
        .domain(0, { hidden: 6 * GiB })
        .domain(1, { hidden: 3 * GiB }),
    /^ZFS's cache \(ARC\) holds 9 GiB, and can give back 8 GiB[^\n]*$/,
  ],
  [
    'swap and zswap',
    (m) =>
      m
        .cgroup(DB, { anon: { 0: GiB } })
        .write(
          'proc/meminfo',
          'SwapTotal: 4194304 kB\nSwapFree: 1048576 kB\nZswap: 262144 kB\nZswapped: 1048576 kB',
        )
        .write(`sys/fs/cgroup/${DB}/memory.swap.current`, 2 * GiB),
    /3 GiB of 4 GiB of swap is in use. unit:db.service has most there: 2 GiB. zswap keeps 1 GiB of it in 256 MiB/,
  ],
  [
    'KSM',
    (m) =>
      m
        .write('sys/kernel/mm/ksm/pages_sharing', 2 ** 18)
        .write('sys/kernel/mm/ksm/merge_across_nodes', 1),
    /KSM saves 1 GiB.*across domains/,
  ],
  [
    'slab',
    (m) =>
      m
        .domain(1, { kernel: 5 * GiB })
        .write('proc/slabinfo', 'dentry 1 99999999 192 21\nkmalloc-1k 1 4194304 1024 32'),
    /5 GiB of domain 1 is the kernel's unreclaimable slab.*kmalloc-1k, with 4 GiB/,
  ],
  [
    'tmpfs',
    (m) => m.cgroup(DB, { shmem: { 0: 5 * GiB } }),
    /5 GiB of domain 0 is tmpfs and shared memory. unit:db.service has most/,
  ],
  [
    'a cpuset of movable memory',
    (m) =>
      m
        .cgroup(DB, { anon: { 1: GiB }, mems: '1' })
        .write(
          'proc/zoneinfo',
          'Node 1, zone Normal\n managed 0\nNode 1, zone Movable\n managed 9',
        ),
    /unit:db.service may use only domain 1, where all memory is movable/,
  ],
  [
    "a pod's containers",
    (m) =>
      m
        .cgroup(`${POD}/${'a'.repeat(64)}`, { anon: { 1: GiB }, mems: '1' })
        .cgroup(`${POD}/${'b'.repeat(64)}`, { mems: '0-1' }),
    /has containers that are kept to some domains: a{12} to 1\./,
  ],
  [
    'nothing of a little of each',
    (m) =>
      arc(m, 64 * MiB)
        .domain(0, { kernel: GiB, hidden: GiB })
        .cgroup(DB, { shmem: { 0: GiB } }),
    /^$/,
  ],
])('top tells of %s', (_, arrange, expected) => {
  const { machine, sample } = setUp();
  arrange(machine);
  const { picture } = sample();
  expect(messagesOf(picture)).toMatch(expected);
  expect(partsOf(picture.domains).reduce((sum, { bytes }) => sum + bytes, 0)).toBe(16 * GiB);
  expect(pictureOfTenant(picture, 'acme').details).toBeUndefined();
});

it.each([
  ['its sandbox', MiB, [1]],
  ['another container', GiB, undefined],
])("takes a pod's cpuset from what holds its memory, beside %s", (_, bytes, expected) => {
  const { machine, sample } = setUp();
  machine
    .cgroup(`${POD}/${'a'.repeat(64)}`, { anon: { 1: GiB }, mems: '1' })
    .cgroup(`${POD}/${'b'.repeat(64)}`, { anon: { 0: bytes }, mems: '0-1' });
  expect(sample().picture.workloads.map((each) => each.allowedDomains)).toEqual([expected]);
});

it('shows a bind policy', () => {
  const { machine, sample } = setUp();
  machine
    .cgroup(DB, { anon: { 1: GiB }, pids: [7] })
    .write('proc/7/numa_maps', '5600 bind=static:1 file=/bin/db');
  expect(sample().picture.workloads).toMatchObject([{ boundDomains: [1] }]);
});

it("records the host's details only once they have moved, and when they go", () => {
  const { picture } = setUp().sample();
  const withArc = (bytes: number) => ({ ...picture, details: { arc: { bytes, reclaimable: 0 } } });
  expect(isNoChange(changeBetween(withArc(GiB), withArc(GiB + 8 * MiB), USUAL_THRESHOLDS))).toBe(
    true,
  );
  for (const now of [withArc(2 * GiB), picture])
    expect(
      applyChanges(withArc(GiB), [changeBetween(withArc(GiB), now, USUAL_THRESHOLDS)]),
    ).toEqual(now);
});

describe('a paste', () => {
  const FIGURES = {
    MemTotal: 8192,
    MemFree: 256,
    'Active(anon)': 1024,
    'Active(file)': 0,
    'Inactive(file)': 256,
    Unevictable: 6144,
    AnonPages: 7168,
    SUnreclaim: 512,
  };
  const meminfo = Object.entries(FIGURES)
    .map(([name, size]) => `Node 0 ${name}: ${size * 1024} kB\n`)
    .join('');
  const numastat = `Per-node system memory usage (in MBs):\n Node 0 Total\n${Object.entries(FIGURES)
    .map(([name, size]) => `${name} ${size}.00 ${size}.00\n`)
    .join('')}`;
  const parse = (text: string | Uint8Array) => parseNodeMemory(Buffer.from(text), 'in');

  it.each([meminfo, numastat, meminfo.replaceAll('Node 0 ', '')])(
    'in form %# is divided as top divides the machine',
    async (text) => {
      const { machine, sample } = setUp([{ bytes: 8 * GiB }]);
      machine
        .cgroup(DB, { anon: { 0: 7 * GiB } })
        .write('sys/devices/system/node/node0/meminfo', meminfo);
      const pasted = orThrow(await parse(text));
      expect(pasted.domains).toEqual(sample().picture.domains);
      expect(messagesOf(pasted)).toMatch(/nearly full.*\n6 GiB of domain 0 is locked memory/);
    },
  );

  it.each(PASTE_VARIANTS)('reads the same with %s', async (_, change) => {
    for (const text of [meminfo, numastat])
      expect(await parse(change(text))).toEqual(await parse(text));
  });

  it.each([
    [meminfo.replace(/.*AnonPages.*\n/, ''), 'node 0 has no AnonPages'],
    [meminfo + meminfo, 'line 9: MemTotal is given twice'],
    [meminfo.slice(0, -6), 'SUnreclaim is cut off'],
    ['hello', 'shows no memory'],
  ])('names the cause of fault %#', async (text, cause) => {
    expect(await parse(text)).toMatchObject({ message: expect.stringContaining(cause) });
  });

  it('is shown by top --from', async () => {
    expect((await new Cli().run('top --from -', { input: numastat })).stdout).toMatch(
      /as pasted[^]*6 GiB of domain 0 is locked/,
    );
  });
});
