// Installs an earlier release's package, starts workloads under it, and upgrades under them.
import assert from 'node:assert/strict';
import { undoing } from './check.js';
import {
  ask,
  granted,
  holding,
  putServices,
  runService,
  settingsOf,
  started,
  takeControl,
} from './control.js';
import { eventually, hog, read, shell, succeed } from './system.js';
import { startContainer, startGuest } from './workloads.js';

const RULES = [
  { match: 'unit:redis-server.service', size: '96MiB', domainset: 'fixed:1' },
  { match: 'unit:u-wide.service', size: '128MiB', domainset: 'interleave:1-2', cells: 2 },
  { match: 'unit:u-early.service', size: '128MiB' },
  { match: 'container:u-*', size: '96MiB', domainset: 'fixed:2' },
  { match: 'vm:u*' },
];
const install = (file: string) => succeed(`dpkg --force-unsafe-io -i ${file}`);

await undoing(async () => {
  await shell('dpkg --purge domainset');
  await install('/opt/earlier.deb');
  putServices({ 'u-wide': holding(60), 'u-early': holding(40) });
  // It runs before there are hooks, so the earlier agent adopts it and leaves it unconfined.
  const early = await runService('u-early');
  await takeControl(RULES);
  const redis = await runService('redis-server');
  const container = await started(startContainer('u-cache', '', `${hog(48)} | sleep 9999`));
  const guest = await started(startGuest('uweb', 128, "nodeset='1'"));
  const cgroups = [early, redis, await runService('u-wide'), container.cgroup, guest.cgroup];
  await eventually(async () => (await ask('allocation list guest')).length === cgroups.length);
  const look = async () => ({
    settings: cgroups.map(settingsOf),
    processes: cgroups.map((cgroup) => read(`${cgroup}/cgroup.procs`)),
    grants: (await ask('allocation list guest')).map(({ allocation, placement }) => [
      allocation,
      placement,
    ]),
  });
  const before = await look();
  console.log(JSON.stringify(before.settings));

  await install('/opt/domainset/kernel/domainset.deb');
  await eventually(async () =>
    (await ask('allocation list guest')).every(({ instance }) => instance),
  );
  console.log((await shell('domainset status || true')).trimEnd());
  assert.deepEqual(await look(), before);
  await succeed('domainset verify');
  console.log('ok   upgrade: every workload keeps its processes, its settings and its grant');

  for (const workload of ['unit:redis-server.service', 'container:u-cache', 'vm:uweb'])
    await succeed(`domainset move ${workload} --to 0`);
  await granted('vm:uweb', { 0: 128 });
  await succeed('domainset hooks remove');
  for (const cgroup of [redis, container.cgroup]) assert.equal(settingsOf(cgroup).mems, '0-3');
  console.log("ok   upgrade: the earlier release's workloads are moved, and let go");
});
process.exit(0);
