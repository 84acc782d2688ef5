import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Machine } from '@domainset/machine';
import { GiB, MiB } from '../support/fake-machine.js';
import { setUp } from './support.js';

const [DB, WEB] = ['system.slice/db.service', 'system.slice/web.service'];
const VM = 'machine.slice/machine-qemu\\x2d1\\x2dmail.scope';
const held = { anon: { 0: MiB } };
const pool = (used: number) => ({ pools: { [2 * MiB]: { count: 64, used } } });

afterEach(() => jest.restoreAllMocks());

describe('a domain', () => {
  it('is divided into parts, with what nobody accounts for shown as such', () => {
    const parts = { cache: GiB, kernel: 64 * MiB, hidden: 32 * MiB, ...pool(0) };
    const { machine, sample } = setUp([{ bytes: 8 * GiB, ...parts }]);
    machine.cgroup(DB, { anon: { 0: 2 * GiB } }).pressure(12.5, 3);
    const { picture, boot } = sample();
    expect(picture.domains).toEqual([
      {
        id: 0,
        bytes: 8 * GiB,
        workloads: 2 * GiB,
        cache: GiB,
        hugePages: [{ size: 2 * MiB, count: 64, used: 0 }],
        kernel: 64 * MiB,
        slab: 64 * MiB,
        unattributed: 32 * MiB,
        free: 5 * GiB - 224 * MiB,
        unreclaimable: 2 * GiB + 96 * MiB,
      },
    ]);
    expect([picture.pressure, picture.notes]).toEqual([{ some: 12.5, full: 3 }, []]);
    expect(boot).toEqual({ id: 'first-boot', time: '2026-01-01T00:00:00.000Z' });
  });

  it("counts the free pages that CPUs keep as the kernel's, and as reclaimable", () => {
    const { machine, sample } = setUp();
    const zone = (id: number) =>
      `Node ${id}, zone Normal\n  pagesets\n    cpu: 0\n      count:    256`;
    machine.domain(1, { hidden: 3 * MiB }).write('proc/zoneinfo', `${zone(1)}\n${zone(1)}`);
    expect(sample().picture.domains).toMatchObject([
      { kernel: 0 },
      { kernel: 2 * MiB, unattributed: MiB, unreclaimable: MiB },
    ]);
  });

  it("still adds up when a cgroup's count lags behind the domain's", () => {
    const { machine, sample } = setUp();
    machine.cgroup(DB, held).write(`sys/fs/cgroup/${DB}/memory.numa_stat`, `anon N0=${GiB} N1=0`);
    expect(sample().picture.domains[0]).toMatchObject({ workloads: GiB, free: 7 * GiB });
  });
});

describe('a machine that shows less', () => {
  const without = (root: string, ...paths: string[]) =>
    paths.forEach((path) => rmSync(join(root, path), { recursive: true }));

  it('without NUMA is one domain', () => {
    const { machine, sample } = setUp();
    machine.cgroup(DB).write('proc/meminfo', 'MemTotal:  4096 kB\nMemFree:  1024 kB');
    machine.write(`sys/fs/cgroup/${DB}/memory.stat`, `anon ${MiB}\nfile 9\nshmem ${MiB}`);
    const stats = ['', 'system.slice', DB].map((path) => `sys/fs/cgroup/${path}/memory.numa_stat`);
    without(machine.root, 'sys/devices', ...stats);
    expect(sample().picture).toMatchObject({
      domains: [{ id: 0, bytes: 4 * MiB, unattributed: MiB }],
      workloads: [{ workload: 'unit:db.service', bytes: { 0: 2 * MiB } }],
      notes: [expect.stringContaining('no NUMA nodes')],
    });
  });

  it('without cgroups still has its domains', () => {
    const { machine, sample } = setUp();
    without(machine.cgroup(DB, held).root, 'sys/fs');
    expect(sample().picture).toMatchObject({
      domains: [{ unattributed: MiB }, { unattributed: 0 }],
      workloads: [],
      notes: [expect.stringContaining('workloads are not shown')],
    });
  });

  it('under cgroup v1 has its workloads, counted in its own page size', () => {
    const { machine, sample } = setUp();
    machine.write('proc/self/smaps', 'KernelPageSize:       64 kB');
    const files = {
      'memory/memory.limit_in_bytes': '9223372036854771712',
      [`memory/${DB}/memory.limit_in_bytes`]: '9223372036854771712',
      [`memory/${DB}/memory.numa_stat`]: 'anon=1 N0=1 N1=0\nhierarchical_anon=48 N0=16 N1=32',
      'cpuset/system.slice/cpuset.effective_mems': '1',
    };
    for (const [path, text] of Object.entries(files)) machine.write(`sys/fs/cgroup/${path}`, text);
    const { workloads, notes } = sample().picture;
    const bytes = { 0: MiB, 1: 2 * MiB };
    expect(workloads).toEqual([
      { workload: 'unit:db.service', cgroup: DB, bytes, hugeBytes: {}, allowedDomains: [1] },
    ]);
    expect(notes).toEqual([expect.stringContaining('cgroup v1')]);
  });

  it("from a container says that the rest is hidden, and does not take the host's kills for its own", () => {
    const { machine, sample } = setUp([{ bytes: GiB, hidden: 9 * MiB }]);
    machine.cgroup('', held).write('sys/fs/cgroup/memory.max', 'max');
    expect(sample().picture).toMatchObject({
      domains: [{ workloads: MiB, unattributed: 9 * MiB }],
      notes: [expect.stringContaining("Only this container's cgroups")],
    });
    machine.kill('');
    expect(sample().ooms).toEqual([]);
  });
});

describe("a workload's bounds", () => {
  it('come from the cgroups that hold its processes, or the nearest above, and from affinity', () => {
    const { machine, sample } = setUp();
    machine
      .cgroup(VM, { ...held, mems: '0-1', cpus: '0-1', limit: GiB })
      .cgroup(`${VM}/libvirt/emulator`, { mems: '1' })
      .cgroup(`${VM}/libvirt/vcpu0`, { mems: '1' })
      .cgroup('system.slice', { cpus: '1' })
      .cgroup(DB, held)
      .process(7, { cpus: '0' })
      .cgroup('pinned', { ...held, pids: [7] });
    const bounds = sample().picture.workloads.map((is) => [
      is.workload,
      is.cpuDomains,
      is.allowedDomains,
      is.limit,
    ]);
    expect(bounds).toEqual([
      ['cgroup:/pinned', [0], undefined, undefined],
      ['unit:db.service', [1], undefined, undefined],
      ['vm:mail', undefined, [1], GiB],
    ]);
  });

  it('are read again within twelve samples, while its use is read in every one', () => {
    const { machine, sample } = setUp();
    machine.cgroup(DB, { ...held, limit: GiB });
    sample();
    machine.cgroup(DB, { anon: { 1: MiB }, limit: 2 * GiB });
    const seen = Array.from({ length: 12 }, () => sample().picture.workloads[0]);
    expect(seen[0]).toMatchObject({ bytes: { 1: MiB }, limit: GiB });
    expect(seen[11]).toMatchObject({ limit: 2 * GiB });
  });
});

describe('huge pages', () => {
  const pages = (count: number, id = 0) => ({ [id]: count * 2 * MiB });

  it("are taken from the controller where it is on, and from processes' maps elsewhere", () => {
    const { machine, sample, each } = setUp();
    machine.domain(0, pool(10)).domain(1, { pools: { [GiB]: { count: 2, used: 1 } } });
    machine.process(7, { huge: [{ bytes: pages(6) }] }).cgroup(DB, { pids: [7] });
    machine.process(8, { huge: [{ bytes: pages(4) }, { bytes: { 1: GiB }, pageSize: GiB }] });
    machine.cgroup(WEB, { pids: [8] });
    machine.write(`sys/fs/cgroup/${DB}/hugetlb.2MB.numa_stat`, `total=1 N0=${12 * MiB} N1=0`);
    machine.write('sys/fs/cgroup/system.slice/hugetlb.2MB.numa_stat', `total=1 N0=${20 * MiB}`);
    expect(each('hugeBytesBySize')).toEqual({
      'unit:db.service': { [2 * MiB]: pages(6) },
      'unit:web.service': { [2 * MiB]: pages(4), [GiB]: { 1: GiB } },
    });
    expect(each('hugeBytes')['unit:web.service']).toEqual({ 0: 8 * MiB, 1: GiB });
    expect(sample().picture.notes).toEqual([]);
  });

  it('count once when shared, go to a guest before its switch, and are told apart by inode', () => {
    const { machine, each, sample } = setUp();
    const shared = (inode: number, count: number) => ({ inode, bytes: pages(count) });
    machine.domain(0, pool(40));
    machine
      .process(1, { huge: [shared(50, 3)] })
      .process(2, { huge: [shared(50, 8), shared(50, 8)] });
    machine.process(3, { huge: [shared(51, 16)] }).process(4, { huge: [shared(51, 16)] });
    machine.cgroup(DB, { pids: [1, 2] }).cgroup('a.service', { pids: [3] });
    machine.cgroup(`${VM}/libvirt`, { pids: [4] });
    expect(each('hugeBytes')).toEqual({ 'unit:db.service': pages(8), 'vm:mail': pages(16) });
    expect(sample().picture.notes).toEqual([expect.stringMatching(/^32 MiB of huge pages/)]);
  });

  it("are sought again only when a pool's use changes or a holder ends", () => {
    const { machine, each } = setUp();
    const read = jest.spyOn(Machine.prototype, 'read');
    const walks = () => read.mock.calls.filter(([path]) => path.endsWith('numa_maps')).length;
    machine
      .domain(0, pool(4))
      .process(7, { huge: [{ bytes: pages(4) }] })
      .process(9);
    machine.cgroup(DB, { pids: [7, 9] });
    for (let taken = 0; taken < 14; taken++) each('hugeBytes');
    expect(walks()).toBe(1);
    machine.remove(DB).cgroup(WEB, { pids: [7] });
    expect(each('hugeBytes')).toEqual({ 'unit:web.service': pages(4) });
    machine.domain(0, pool(5)).process(7, { huge: [{ bytes: pages(5) }] });
    expect(each('hugeBytes')).toEqual({ 'unit:web.service': pages(5) });
  });
});

describe('OOM kills', () => {
  const db = { workload: 'unit:db.service', cgroup: DB };
  function watched() {
    const { machine, sample } = setUp();
    machine.cgroup(DB, held).cgroup(WEB, held).kill(WEB);
    expect(sample().ooms).toEqual([]);
    return { machine, ooms: () => sample().ooms };
  }

  it("are told once, in the victim's name, with whether it was at its limit", () => {
    const { machine, ooms } = watched();
    machine.kill(DB);
    expect(ooms()).toEqual([{ ...db, oom: 0, oomKill: 1 }]);
    machine.kill(DB, { atLimit: true }).kill(DB, { atLimit: true });
    expect(ooms()).toEqual([{ ...db, oom: 2, oomKill: 2 }]);
    expect(Array.from({ length: 13 }, ooms).flat()).toEqual([]);
  });

  it.each([false, true])('are told when the cgroup has gone (and come back: %s)', (restarts) => {
    const { machine, ooms } = watched();
    machine.kill(DB).remove(DB);
    if (restarts) machine.cgroup(DB, held);
    expect(ooms()).toEqual([{ ...db, oom: 0, oomKill: 1, ended: [db.workload] }]);
    machine.kill(WEB);
    expect(ooms()).toMatchObject([{ workload: 'unit:web.service', oomKill: 1 }]);
  });

  it.each([
    ['sys/fs/cgroup/memory/memory.limit_in_bytes', '1', 'memory/', 'memory.oom_control'],
    [
      'proc/mounts',
      'cgroup2 /sys/fs/cgroup cgroup2 rw,memory_localevents 0 0',
      '',
      'memory.events',
    ],
  ])("are told where only the victim's own cgroup counts them (%s)", (sign, text, tree, file) => {
    const { machine, sample } = setUp();
    const folder = (cgroup: string) => `sys/fs/cgroup/${tree}${cgroup}`;
    const count = (cgroup: string, own: number, onHost: number) =>
      machine
        .write(`${folder(cgroup)}/${file}`, `under_oom 0\noom_kill ${own}`)
        .write('proc/vmstat', `oom_kill ${onHost}`);
    const end = (cgroup: string) => rmSync(join(machine.root, folder(cgroup)), { recursive: true });
    machine.write(sign, text);
    count(`${DB}/first`, 0, 0);
    sample();
    count(`${DB}/first`, 1, 1);
    expect(sample().ooms).toEqual([{ ...db, oom: 0, oomKill: 1 }]);
    end(`${DB}/first`);
    count(`${DB}/second`, 1, 2);
    expect(sample().ooms).toEqual([{ ...db, oom: 0, oomKill: 1 }]);
    count(DB, 1, 3);
    end(DB);
    expect(sample().ooms).toEqual([{ ...db, oom: 0, oomKill: 1, ended: [db.workload] }]);
  });

  it('name no victim when several ended together', () => {
    const { machine, ooms } = watched();
    machine.kill(DB).remove(DB).remove(WEB);
    const ended = [db.workload, 'unit:web.service'];
    expect(ooms()).toMatchObject([{ workload: 'unit:system.slice', oomKill: 1, ended }]);
  });

  it('are told for a workload that began since the last sample, and for one at the top', () => {
    const { machine, ooms } = watched();
    machine.cgroup('lxc.payload.a').kill('lxc.payload.a');
    expect(ooms()).toMatchObject([{ workload: 'container:a', oomKill: 1 }]);
    machine.kill('lxc.payload.a').remove('lxc.payload.a');
    expect(ooms()).toMatchObject([{ workload: 'container:a', oomKill: 1, ended: ['container:a'] }]);
  });
});
