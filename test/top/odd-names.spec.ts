import { renameSync } from 'node:fs';
import { Cgroup } from '../../libs/machine/src/confinement/cgroup.js';
import { setUp } from '../agent/support.js';
import { Cli } from '../support/cli.js';
import { type FakeMachine, GiB } from '../support/fake-machine.js';

const NAMES = ['cgroup:/caf\ufffde8', 'cgroup:/caf\ufffde9', 'unit:\x1b[2J.service'];

/** Two cgroups that differ only in a byte of Latin-1, and one that would clear a terminal. */
function addOddCgroups(machine: FakeMachine) {
  const mount = `${machine.root}/sys/fs/cgroup`;
  machine.cgroup('a', { anon: { 0: GiB } }).cgroup('b', { anon: { 0: GiB } });
  machine.cgroup('\x1b[2J.service', { anon: { 0: GiB } });
  renameSync(`${mount}/a`, Buffer.from(`${mount}/caf\xe8`, 'latin1'));
  renameSync(`${mount}/b`, Buffer.from(`${mount}/caf\xe9`, 'latin1'));
}

it('top shows cgroups whatever bytes name them, as text', async () => {
  const { machine } = await setUp();
  addOddCgroups(machine);
  const printed = await new Cli().ok(['top', '--root', machine.root]);
  for (const name of NAMES) expect(printed).toContain(name.replace('\x1b', '\\u001b'));
  expect(printed).not.toContain('\x1b');
});

it('they can be observed and removed', async () => {
  const { machine } = await setUp();
  addOddCgroups(machine);
  const root = new Cgroup(`${machine.root}/sys/fs/cgroup`);
  expect(root.children().map((child) => child.residentBytes())).toEqual(Array(3).fill({ 0: GiB }));
  for (const child of root.children()) child.remove();
  expect(root.children()).toEqual([]);
});

it('they are recorded, as is the kill of a process with a line break in its name', async () => {
  const { machine, start, logKernel, picture, incidents } = await setUp();
  addOddCgroups(machine);
  const { tick } = start();
  await tick();
  const name = String.raw`a\x0a\x1b\xff`;
  logKernel(
    `${name} invoked oom-killer: gfp_mask=0xcc0(GFP_KERNEL), order=0, oom_score_adj=0`,
    `oom-kill:constraint=CONSTRAINT_CPUSET,nodemask=(null),cpuset=/,mems_allowed=0,global_oom,task_memcg=/caf\\xe9,task=${name},pid=7,uid=0`,
    `Out of memory: Killed process 7 (${name}) total-vm:9kB, anon-rss:8kB, file-rss:0kB, shmem-rss:0kB, UID:0`,
  );
  await tick();
  expect((await picture()).picture.workloads).toMatchObject(
    NAMES.map((workload) => ({ workload, bytes: { 0: GiB } })),
  );
  expect(await incidents()).toMatchObject([
    { victim: { workload: NAMES[1], process: 'a\n\x1b\ufffdff', pid: 7 } },
  ]);
});
