// What runs on a host that nobody has told the ledger of.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import type { Picture } from '@domainset/domain';
import { defer } from '../guest/check.js';
import { ADMIN_TOKEN, host, ledger, service, startLedger } from '../guest/ledger.js';
import {
  CGROUPS,
  env,
  eventually,
  hog,
  kernelSays,
  MiB,
  putFile,
  read,
  shell,
  start,
  succeed,
  UNITS,
} from '../guest/system.js';
import { serviceCgroup, startContainer, startGuest, startService } from '../guest/workloads.js';

const POOL = '/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages';
const ON_HUGE_PAGES =
  'qemu-system-x86_64 -S -nodefaults -display none -m 32 -mem-path /dev/hugepages -mem-prealloc';
const SERVICES = {
  huge: `ExecStart=${ON_HUGE_PAGES}\nAllowedMemoryNodes=1`,
  db: `ExecStart=sh -c '${hog(400)} | sleep infinity'\nAllowedMemoryNodes=2`,
  // Each piece is smaller than the database, which the kernel therefore picks.
  backup: `ExecStart=sh -c 'for i in 1 2 3 4 5 6; do ${hog(70)} | sleep infinity & sleep 4; done; wait'\nAllowedMemoryNodes=2`,
};
const cgroups = new Map<string, string>();

export async function setUp() {
  await startLedger();
  for (const [name, text] of Object.entries(SERVICES)) {
    putFile(`${UNITS}/${name}.service`, `[Service]\n${text}\n`);
  }
  defer(() => fs.writeFileSync(POOL, '0'));
  fs.writeFileSync(POOL, '24');
  await shell('systemctl daemon-reload; systemctl stop domainset-agent');
  await startService('huge');
  await startService('redis-server');
  const box = await startContainer('cache', '--cpuset-mems 1', `${hog(30)} | sleep 9999`);
  cgroups.set('container:cache', box.cgroup);
  cgroups.set('vm:web', (await startGuest('web', 96, "nodeset='1'")).cgroup);
  cgroups.set('unit:redis-server.service', serviceCgroup('redis-server'));
}

async function startRecording() {
  const recorder = start('domainset record --interval 2');
  const isLive = async () => {
    const { time } = await ledger.ask('picture', { host }).catch(() => ({ time: undefined }));
    return time !== undefined && Date.parse(time) >= since;
  };
  const since = Date.now();
  await eventually(isLive);
  return recorder;
}

function killOnAFullNode(whileAway: boolean) {
  return async () => {
    const since = new Date().toISOString();
    await startService('db');
    await eventually(() => kernelSays(serviceCgroup('db'))[2]! >= 400);
    await startRecording();
    if (whileAway) await service.stop();
    await startService('backup');
    const state = () => succeed('systemctl show -P Result db');
    await eventually(async () => /oom-kill/.test(await state()));
    if (whileAway) await service.start();
    const isTheKill = ({ kind, time }) => kind === 'oom-kill' && time > since;
    const kill = await eventually(async () =>
      (await ledger.ask('incidents', { host })).items.find(isTheKill),
    );
    const story = await ledger.ask('explainIncident', { incident: kill.id });
    assert.equal(story.victim?.workload, 'unit:db.service');
    assert.equal(story.culprit?.workload, 'unit:backup.service');
    assert.deepEqual(story.shortage?.domains, [2]);
  };
}

export const checks = {
  async "top agrees with the kernel's files, and its parts add up"() {
    const { domains, workloads }: Picture = JSON.parse(await succeed('domainset top --json'));
    const named = (name: string) => workloads.find(({ workload }) => workload === name);
    for (const [name, cgroup] of cgroups) {
      assert.equal(`${CGROUPS}/${named(name)?.cgroup}`, cgroup);
      for (const [id, held] of kernelSays(cgroup).entries()) {
        const shown = (named(name)!.bytes[id] ?? 0) / MiB;
        assert.ok(Math.abs(shown - held) < 2, `${name} on ${id}: ${shown} and not ${held} MiB`);
      }
    }
    assert.deepEqual(named('unit:huge.service')?.hugeBytes, { 1: 32 * MiB });
    assert.deepEqual(domains[1]!.hugePages, [{ size: 2 * MiB, count: 24, used: 16 }]);
    for (const { id, bytes, hugePages, ...parts } of domains) {
      const total = /MemTotal: +(\d+)/.exec(read(`/sys/devices/system/node/node${id}/meminfo`))!;
      const pools = hugePages.reduce((sum, { size, count }) => sum + size * count, 0);
      const { workloads: held, cache, kernel, unattributed, free } = parts;
      assert.equal(bytes, Number(total[1]) * 1024);
      assert.equal(held + cache + pools + kernel + unattributed + free, bytes);
      assert.ok(unattributed < bytes / 10, `${unattributed} bytes of domain ${id} are unexplained`);
    }
    const shares = domains.map((each) => ((100 * each.unattributed) / each.bytes).toFixed(1));
    return `unattributed ${shares.join(', ')}%`;
  },

  'a kill on a full node is explained, with its victim and its culprit': killOnAFullNode(false),
  'so is one while the store is away': killOnAFullNode(true),

  async 'after adopt --apply, drift is clean'() {
    await startRecording();
    await succeed('domainset adopt --apply', { env: { ...env, DOMAINSET_TOKEN: ADMIN_TOKEN } });
    const { items } = await ledger.ask('allocations', { host });
    for (const name of ['container:cache', 'vm:web', 'unit:huge.service']) {
      assert.ok(
        items.some(({ workload }) => workload === name),
        `${name} was not adopted`,
      );
    }
    let said = '';
    const isClean = async () => {
      const { status, stdout } = await start('domainset drift guest').finish();
      said = stdout;
      return status === 0;
    };
    await eventually(isClean, 60_000).catch(() => assert.fail(said));
  },
};
