// Causes each kind of kill beside the packaged agent, and checks its story. Then it carries out each
// remedy of the story in turn, and plays the scene again: the victim must live.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { IncidentStory } from '@domainset/analysis';
import { defer, undoing } from '../../test/kernel/guest/check.js';
import { host, ledger, SERVER, startLedger } from '../../test/kernel/guest/ledger.js';
import {
  addSwap,
  env,
  eventually,
  putFile,
  read,
  shell,
  startUnit,
  succeed,
} from '../../test/kernel/guest/system.js';
import { grow, type Hog, openStage, startHog, unitOf } from './stage.js';

interface Scene {
  readonly prepare?: () => Promise<unknown>;
  readonly hogs: () => readonly Hog[];
  readonly victim: string;
  readonly seconds?: number;
  readonly cause: IncidentStory['cause'];
  readonly culprit?: string;
  /** A part that must be among the two largest. */
  readonly part?: string;
  readonly says: RegExp;
}

const ON_2 = ['AllowedMemoryNodes=2', 'CPUAffinity=3'];
const POOL = '/sys/devices/system/node/node2/hugepages/hugepages-2048kB/nr_hugepages';
const db: Hog = { name: 'db', start: 420, properties: ON_2 };
const growingDb: Hog = { ...db, start: 200, goal: 400 };
const job: Hog = { name: 'job', start: 200, goal: 360, properties: ON_2 };
const limited: Hog = { name: 'job', start: 24, goal: 100, rate: 10, properties: ['MemoryMax=64M'] };
const named = (name: string): string => `unit:${unitOf(name)}`;

/** The database is the largest, and the job takes the rest of the host. */
function wholeHost(): Hog[] {
  const available = Number(/MemAvailable: +(\d+)/.exec(read('/proc/meminfo'))?.[1]) >> 10;
  return [
    { name: 'db', start: available - 900, properties: ['OOMScoreAdjust=200'] },
    { name: 'job', start: 200, goal: 1_400, rate: 60 },
  ];
}

const SCENES: Readonly<Record<string, Scene>> = {
  'a limit': {
    hogs: () => [limited],
    victim: 'job',
    cause: 'limit',
    part: 'processes',
    says: /limit of 64 MiB/,
  },
  'a limit with swap': {
    prepare: addSwap,
    hogs: () => [{ ...limited, properties: ['MemoryMax=64M', 'MemorySwapMax=16M'] }],
    victim: 'job',
    cause: 'limit',
    says: /also reached its limit of 16 MiB on swap/,
  },
  'a cpuset': {
    hogs: () => [db, job],
    victim: 'db',
    cause: 'domain',
    culprit: named('job'),
    part: 'processes',
    says: /domain 2 ran out/,
  },
  'a policy': {
    hogs: () => [db, { ...job, properties: ['NUMAPolicy=bind', 'NUMAMask=2'] }],
    victim: 'db',
    cause: 'domain',
    culprit: named('job'),
    says: /memory policy \(bind:2/,
  },
  tmpfs: {
    async prepare() {
      defer(() => fs.rmSync('/dev/shm/export.tmp', { force: true }));
      await shell(
        'systemd-run -q --wait -u scene-export -p AllowedMemoryNodes=2 dd if=/dev/zero of=/dev/shm/export.tmp bs=1M count=420',
      );
    },
    hogs: () => [growingDb],
    victim: 'db',
    cause: 'domain',
    culprit: `${named('export')}#left`,
    part: 'tmpfs',
    says: /scene-export.service had ended, and left 4\d\d.* in tmpfs.*\/dev\/shm\/export.tmp/s,
  },
  'locked memory': {
    hogs: () => [db, { ...job, kind: 'locked' }],
    victim: 'db',
    cause: 'domain',
    culprit: named('job'),
    part: 'locked',
    says: /neither swapped nor dropped/,
  },
  'huge pages': {
    prepare() {
      defer(() => fs.writeFileSync(POOL, '0'));
      return shell(`echo 200 >${POOL}`);
    },
    hogs: () => [growingDb],
    victim: 'db',
    cause: 'domain',
    part: 'huge-pages',
    says: /400 MiB of them lay unused/,
  },
  'the whole host': {
    hogs: wholeHost,
    victim: 'db',
    cause: 'host',
    culprit: named('job'),
    says: /the whole host ran out/,
  },
  'systemd-oomd': {
    prepare: () => addSwap().then(() => startUnit('systemd-oomd')),
    hogs() {
      const watched = ['=kill', 'Limit=5%', 'DurationSec=3s'].map(
        (each) => `ManagedOOMMemoryPressure${each}`,
      );
      return [{ ...limited, goal: 80, kind: 'busy', properties: ['MemoryHigh=48M', ...watched] }];
    },
    victim: 'job',
    seconds: 30,
    cause: 'pressure',
    says: /systemd-oomd, and not the kernel.* slowed at the limit of 48 MiB/,
  },
  earlyoom: {
    prepare: () => startUnit('earlyoom'),
    hogs: wholeHost,
    victim: 'db',
    cause: 'host',
    culprit: named('job'),
    says: /earlyoom, and not the kernel, killed db .* of unit:scene-db/,
  },
};

export async function setUp(): Promise<void> {
  await startLedger();
  putFile(
    '/etc/domainset/agent.env',
    `DOMAINSET_SERVER=${SERVER}\nDOMAINSET_TOKEN=${env['DOMAINSET_TOKEN']}\n`,
  );
  defer(() => succeed('systemctl stop domainset-agent'));
}

/** Says whether the victim died. */
async function play({ prepare, hogs, victim, seconds }: Scene, remedy?: string): Promise<boolean> {
  openStage();
  await prepare?.();
  const cast = hogs();
  for (const hog of cast) await startHog(hog);
  // The agent gets to see them before they grow, as it would on a real host.
  await sleep(6_000);
  if (remedy !== undefined) await shell(remedy);
  return (await grow(cast, victim, seconds)).includes(victim);
}

async function check(scene: Scene): Promise<string> {
  // A new agent does not take this kill for an echo of the last scene's.
  await succeed('systemctl restart domainset-agent');
  const from = new Date().toISOString();
  const story = await undoing(async () => {
    assert.ok(await play(scene), 'Nobody died.');
    const { id } = await eventually(
      async () => (await ledger.ask('incidents', { host, from, kind: 'oom-kill' })).items.at(-1),
      60_000,
    );
    return ledger.ask('explainIncident', { incident: id });
  });
  const { cause, victim, culprit, parts, findings, preventions, shortage, holders } = story;
  const text = [...findings, ...parts.map(({ advice = '' }) => advice)].join(' ');
  const shown = JSON.stringify({ findings, parts, preventions, shortage, holders });
  assert.deepEqual(
    [cause, victim?.workload, culprit?.workload],
    [scene.cause, named(scene.victim), scene.culprit ?? culprit?.workload],
    shown,
  );
  assert.match(text, scene.says, shown);
  if (scene.part)
    assert.ok(
      parts.slice(0, 2).some(({ kind }) => kind === scene.part),
      shown,
    );
  assert.ok(preventions.length > 0, shown);
  for (const { command } of preventions) {
    assert.ok(command, shown);
    assert.equal(
      await undoing(() => play(scene, command)),
      false,
      `It died again after: ${command}`,
    );
  }
  return preventions.map(({ command }) => command).join(' | ');
}

export const checks = Object.fromEntries(
  Object.entries(SCENES).map(([name, scene]) => [name, () => check(scene)]),
);
