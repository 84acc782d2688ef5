// Plays scenes in which a node fills, beside each tool in turn, and counts who died. The guard runs
// from the package, and is told nothing: it has no tenants, rules or hooks unless a scene says so.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, undoing } from '../../test/kernel/guest/check.js';
import { attempt, give } from '../../test/kernel/guest/control.js';
import {
  eventually,
  kernelSays,
  putFile,
  read,
  shell,
  startUnit,
} from '../../test/kernel/guest/system.js';
import { serviceCgroup } from '../../test/kernel/guest/workloads.js';
import { grow, heldBy, type Hog, openStage, startEmptyGuest, startHog, unitOf } from './stage.js';

/** One play of a scene: the node that fills, a CPU there, and the growth in MiB a second. */
interface Play {
  readonly node: number;
  readonly cpu: number;
  readonly rate: number;
}

/** Starts the workloads, and gives them. The database must live. */
type Scene = (play: Play) => Promise<Hog[]>;

const NODES = [0, 1, 2, 3];
const PLAYS: readonly Play[] = [
  { node: 2, cpu: 3, rate: 10 },
  { node: 1, cpu: 2, rate: 20 },
  { node: 2, cpu: 3, rate: 40 },
  { node: 3, cpu: 3, rate: 20 },
  { node: 1, cpu: 2, rate: 80 },
];
/** A grower starts this many seconds short of filling the node, and wants this many MiB more than fit. */
const [LEAD_SECONDS, EXCESS] = [4, 60];

const mebibytes = (text: string, ...fields: string[]): number =>
  fields.reduce(
    (sum, field) => sum + (Number(new RegExp(`${field}: +(\\d+)`).exec(text)?.[1]) >> 10),
    0,
  );
const meminfo = (node: number): string => read(`/sys/devices/system/node/node${node}/meminfo`);
const roomOn = (node: number): number =>
  mebibytes(meminfo(node), 'MemFree', String.raw`Active\(file\)`, String.raw`Inactive\(file\)`);
const sizeOf = (node: number): number => mebibytes(meminfo(node), 'MemTotal');
const cpuset = ({ node, cpu }: Play): string[] => [
  `AllowedMemoryNodes=${node}`,
  `CPUAffinity=${cpu}`,
];

async function started(hog: Hog): Promise<Hog> {
  await startHog(hog);
  return hog;
}

const database = (play: Play): Promise<Hog> =>
  started({ name: 'db', start: Math.round(0.56 * sizeOf(play.node)), properties: cpuset(play) });

/** `share` is its part of the growth that takes the `room`. */
function grower(play: Play, more: Partial<Hog> = {}, share = 1, room = roomOn(play.node)): Hog {
  const start = Math.max(1, Math.round(share * (room - 80 - LEAD_SECONDS * play.rate)));
  return {
    name: 'job',
    start,
    goal: Math.round(share * (room + EXCESS)),
    rate: play.rate * share,
    properties: cpuset(play),
    ...more,
  };
}

const beside =
  (more: (play: Play) => Partial<Hog>): Scene =>
  async (play) => [await database(play), await started(grower(play, more(play)))];

/** Pools of huge pages stand for the other nodes' workloads. No domain has room, so the job must go. */
const onFullHost =
  (more: () => Partial<Hog>): Scene =>
  async (play) => {
    const db = await database(play);
    defer(() => shell('echo 0 >/proc/sys/vm/nr_hugepages'));
    for (const node of NODES.filter((each) => each !== play.node))
      fs.writeFileSync(
        `/sys/devices/system/node/node${node}/hugepages/hugepages-2048kB/nr_hugepages`,
        `${Math.max(0, roomOn(node) - (node === 0 ? 300 : 50)) >> 1}`,
      );
    const room = NODES.reduce((sum, node) => sum + roomOn(node), 0);
    // The kernel would else pick the job, for being the largest.
    const job = { ...more(), goal: room + 200, properties: ['OOMScoreAdjust=-200'] };
    return [db, await started(grower(play, job, 1, room - 200))];
  };

function inTmpfs(): Partial<Hog> {
  defer(() => fs.rmSync('/dev/shm/scene', { force: true }));
  return { kind: '/dev/shm/scene' };
}

const SCENES: Readonly<Record<string, Scene>> = {
  cpuset: beside(() => ({})),
  policy: beside(({ node, cpu }) => ({
    properties: ['NUMAPolicy=bind', `NUMAMask=${node}`, `CPUAffinity=${cpu}`],
  })),
  tmpfs: beside(inTmpfs),
  container: beside(({ node, cpu }) => ({
    properties: [],
    container: [`--cpuset-mems=${node}`, `--cpuset-cpus=${cpu}`],
  })),
  async 'libvirt guest'({ node, ...rest }) {
    // libvirt cannot start a strict guest on node 3, which has no CPUs.
    const play = { ...rest, node: Math.min(node, 2) };
    const db = await database(play);
    await startEmptyGuest(play.node, play.cpu);
    return [db, await started(grower(play, { kind: 'guest', properties: [] }))];
  },
  async swap(play) {
    defer(() => shell('swapoff /var/tmp/swap; rm /var/tmp/swap'));
    await shell('cd /var/tmp; fallocate -l 16M swap; chmod 600 swap; mkswap -q swap; swapon swap');
    return beside(() => ({}))(play);
  },
  async 'growing database'(play) {
    const properties = [`CPUAffinity=${play.cpu}`, 'NUMAPolicy=preferred', `NUMAMask=${play.node}`];
    return [
      await started({ name: 'bystander', start: Math.round(0.3 * sizeOf(play.node)), properties }),
      await started(grower(play, { name: 'db' })),
    ];
  },
  async 'two growers'(play) {
    const db = await database(play);
    const [one, other] = [grower(play, {}, 0.5), grower(play, { name: 'other' }, 0.5)];
    return [db, await started(one), await started(other)];
  },
  async 'dirty cache'(play) {
    const db = await database(play);
    const job = await started(grower(play));
    defer(() => fs.rmSync('/var/tmp/scene', { force: true }));
    return [
      db,
      job,
      await started({
        name: 'writer',
        start: 1,
        goal: 200,
        rate: 20,
        kind: '/var/tmp/scene',
        properties: cpuset(play),
      }),
    ];
  },
  'whole host': onFullHost(() => ({})),
  'whole host by tmpfs': onFullHost(inTmpfs),
};

/** The job's tenant has the full node and node 0, where another has a reservation. It must stay there. */
async function amongTenants(play: Play): Promise<Hog[]> {
  await give(
    { type: 'AdmitTenant', tenant: 'ops', domainset: `first-touch:0,${play.node}` },
    { type: 'AssignWorkloads', tenant: 'ops', rules: [{ match: 'unit:scene-job*' }] },
    { type: 'AdmitTenant', tenant: 'billing', reservations: { 0: '200MiB' } },
  );
  defer(() => give(...['ops', 'billing'].map((tenant) => ({ type: 'RemoveTenant', tenant }))));
  const hogs = await beside(() => ({}))(play);
  defer(() => {
    const held = kernelSays(serviceCgroup(unitOf('job').replace('.service', '')));
    const astray = held.filter((size, node) => size > 1 && node !== 0 && node !== play.node);
    assert.deepEqual(astray, [], `The job left its partition: ${held.join()}`);
  });
  return hogs;
}

async function startGuard(level: string): Promise<void> {
  putFile('/etc/domainset/agent.env', `DOMAINSET_AGENT_OPTIONS=--guard ${level}\n`);
  await startUnit('domainset-agent');
  await sleep(2_000);
}

/** Each has Debian's defaults, and runs through all of a scene's plays. */
const OTHERS: Readonly<Record<string, () => Promise<unknown>>> = {
  nothing: () => Promise.resolve(),
  async 'systemd-oomd'() {
    await startUnit('systemd-oomd');
    defer(() => shell('systemctl revert system.slice machine.slice'));
    for (const slice of ['system.slice', 'machine.slice'])
      await shell(
        `systemctl set-property --runtime ${slice} ManagedOOMMemoryPressure=kill ManagedOOMSwap=kill`,
      );
  },
  earlyoom: () => startUnit('earlyoom'),
  async numad() {
    defer(() => shell('/opt/numad -i 0'));
    await shell('/opt/numad -i 15 >/dev/null 2>&1');
  },
};

/** Who died. The guard starts late, lest it act on the burst with which the workloads start. */
async function playOnce(tool: string, scene: Scene, play: Play): Promise<string[]> {
  openStage(true);
  const hogs = await scene(play);
  if (!(tool in OTHERS)) await startGuard(tool);
  return grow(hogs, 'db', 2, 30);
}

async function row(tool: string, scene: Scene): Promise<string> {
  await OTHERS[tool]?.();
  const since = Math.floor(Date.now() / 1000);
  const deaths: string[][] = [];
  for (const play of PLAYS.slice(0, Number(process.env['SCENE_PLAYS'] ?? Infinity)))
    deaths.push(await undoing(() => playOnce(tool, scene, play)));
  const innocent = deaths.filter((names) => names.some((each) => each !== 'job'));
  const said = await shell(`journalctl -q -o cat -p warning -u domainset-agent --since @${since}`);
  const levers =
    said.match(/The guard (?:cannot )?\w+/g)?.map((each) => each.slice('The guard '.length)) ?? [];
  const result = `innocents died in ${innocent.length} of ${deaths.length}; dead: ${deaths.map((each) => each.join('+') || '-').join(' ')}; ${levers.join(' ')}`;
  if (tool === 'contain') assert.equal(innocent.length, 0, `${result}\n${said}`);
  if (tool === 'rescue') assert.equal(deaths.flat().length, 0, `${result}\n${said}`);
  return result;
}

export async function setUp(): Promise<void> {
  await shell('systemctl stop domainset-agent; rm -rf /var/lib/domainset/* /run/domainset');
  // The first start registers the host.
  await undoing(async () => {
    await startGuard('warn');
    await eventually(async () => (await attempt('domainset host show guest')).status === 0);
  });
}

/** Rescue cannot help where no domain has room, and contain differs from it only there. */
const ROWS = Object.entries(SCENES).flatMap(([name, scene]) =>
  [name.startsWith('whole host') ? 'contain' : 'rescue', ...Object.keys(OTHERS)].map(
    (tool) => [`${tool}, ${name}`, () => row(tool, scene)] as const,
  ),
);

export const checks = {
  ...Object.fromEntries(ROWS),

  async 'rescue, tenants'(): Promise<string> {
    // The ledger may still have the pools of an earlier scene.
    await setUp();
    return row('rescue', amongTenants);
  },

  async 'fastest growth'(): Promise<string> {
    const results: string[] = [];
    for (const rate of [160, 320, 640, 100_000, 100_000]) {
      const play = { node: 1, cpu: 2, rate };
      await undoing(async () => {
        openStage(true);
        const hogs = [await database(play), await started(grower(play, { start: 1 }))];
        await startGuard('rescue');
        const began = performance.now();
        const died = await grow(hogs, 'db', 0);
        const reached = Math.round((1000 * heldBy('job')) / (performance.now() - began));
        results.push(`${reached} MiB/s: ${died.join('+') || 'saved'}`);
      });
    }
    return results.join('; ');
  },
};
