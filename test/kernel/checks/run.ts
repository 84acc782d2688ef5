import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from '../guest/check.js';
import {
  execute,
  holdsNothing,
  host,
  ledger,
  ledgerSays,
  startLedger,
  startTenants,
  SUBTREE,
} from '../guest/ledger.js';
import { placed } from '../guest/placement.js';
import {
  addSwap,
  env,
  eventually,
  hog,
  MiB,
  read,
  removeCgroup,
  shell,
  start,
  succeed,
} from '../guest/system.js';

const run = (options: string, tenant = 'acme') => `domainset run ${host} ${tenant} ${options} --`;
const NOBODY = 65534;

/** Writes 64 MiB through a buffer to a slow disk, which `memory.max` alone answers by killing. */
function writer(size: number, buffer: number) {
  const slowDisk = (rule: string) =>
    succeed([
      'systemctl',
      'set-property',
      '--runtime',
      'domainset-tenants',
      `IOWriteBandwidthMax=${rule}`,
    ]);
  return async () => {
    defer(() => fs.rmSync('/var/tmp/written', { force: true }));
    defer(() => slowDisk(''));
    await slowDisk('/dev/nvme0n1 4M');
    const write = `dd if=/dev/zero of=/var/tmp/written bs=${buffer}M count=${64 / buffer}`;
    const { status, stderr } = await start(`${run(`--size ${size}MiB`)} ${write}`).finish();
    assert.equal(status, 0, stderr);
    assert.equal(fs.statSync('/var/tmp/written').size, 64 * MiB);
    return stderr.split(', ').at(-1)!.trim();
  };
}

/** A run that ends with a file left in memory, which still counts against its tenant. */
async function leaveBehind(tenant: string, mebibytes: number) {
  const file = `/dev/shm/left-by-${process.pid}`;
  defer(() => fs.rmSync(file, { force: true }));
  await succeed(`${run('--size 64MiB', tenant)} fallocate -l ${mebibytes}M ${file}`);
}

export async function setUp() {
  await Promise.all([startLedger(), startTenants()]);
}

export const checks = {
  async 'the guest is registered from sysfs'() {
    const { domains } = await ledger.ask('host', { host });
    assert.deepEqual(
      domains.map(({ cpus }) => cpus),
      [[0, 1], [2], [3], []],
    );
  },

  'interleave over 1-2': placed(204, '--domainset interleave:1-2', [1, 2]),
  'round-robin over 1-3': placed(156, '--domainset round-robin:1-3', [1, 2, 3]),
  'first-touch from CPU 3': placed(104, '--cpu 3', [2]),
  'first-touch with no CPU given': placed(104, '--domainset first-touch:1-2', [1]),
  'first-touch larger than a node': placed(804, '--domainset first-touch:2-3', [2, 3]),
  'prefer 3': placed(104, '--domainset prefer:3', [3]),
  'prefer 3, too large for it': placed(604, '--domainset prefer:3/2-3', [2]),
  'fixed on 1': placed(104, '--domainset fixed:1', [1]),

  async 'a program past its size is stopped, though there is swap'() {
    await addSwap();
    const { status, stderr } = await start(`${run('--size 64MiB')} ${hog(96)}`).finish();
    assert.equal(status, 137, stderr);
    assert.match(stderr, /The kernel stopped dd for needing more than its 64MiB/);
    assert.ok(await holdsNothing('acme'));
  },

  async "a program past a size that is its tenant's whole limit is told so"() {
    await execute({ type: 'AdmitTenant', tenant: 'exact', limit: '64MiB' });
    // What an earlier run leaves in the tenant's cgroup makes the tenant's limit the first to be met.
    await leaveBehind('exact', 1);
    const { status, stderr } = await start(`${run('--size 64MiB', 'exact')} ${hog(96)}`).finish();
    assert.match(read(`${SUBTREE}/tenant-exact/memory.events.local`), /^oom [1-9]/m);
    assert.equal(status, 137, stderr);
    assert.match(stderr, /stopped dd for needing more than its 64MiB/);
  },

  async "a program within its size, whose tenant's limit another has used, is told so"() {
    await execute({ type: 'AdmitTenant', tenant: 'crowded', limit: '64MiB' });
    await leaveBehind('crowded', 1);
    const stray = `${SUBTREE}/tenant-crowded/stray`;
    defer(() => fs.rmSync('/dev/shm/stray'));
    await succeed([
      'sh',
      '-ec',
      `mkdir ${stray}; echo $$ >${stray}/cgroup.procs; fallocate -l 32M /dev/shm/stray`,
    ]);
    const { status, stderr } = await start(`${run('--size 64MiB', 'crowded')} ${hog(48)}`).finish();
    assert.equal(status, 137, stderr);
    assert.match(stderr, /stopped dd within its 64MiB/);
  },

  async 'what a program leaves in tmpfs stays charged until it is deleted'() {
    await leaveBehind('acme', 32);
    await succeed('domainset agent guest --once');
    assert.equal(Math.round((await ledgerSays('acme')).reduce((a, b) => a + b)), 32);
    fs.rmSync(`/dev/shm/left-by-${process.pid}`);
    await eventually(() =>
      succeed('domainset agent guest --once').then(() => holdsNothing('acme')),
    );
  },

  'a program that only writes files is slowed, and not killed': writer(32, 1),
  'a program that writes files from half of its size is not killed either': writer(32, 16),

  async 'it starts in its cgroup, and a daemon that it forks keeps its grant'() {
    const script = 'read own </proc/$$/cgroup; setsid sleep 9999 >&- 2>&- & echo "$! $own"';
    const command = [...run('--size 16MiB').split(' '), 'sh', '-c', script];
    const { status, stdout, stderr } = await start(command).finish();
    const [daemon, cgroup] = stdout.trim().split(' ');
    assert.equal(status, 0, stderr);
    assert.match(cgroup!, /domainset-tenants.service\/tenant-acme\/run-/);
    await succeed('domainset agent guest --once');
    assert.ok(!(await holdsNothing('acme')));
    process.kill(Number(daemon));
    await succeed('domainset agent guest --once');
    assert.ok(await holdsNothing('acme'));
  },

  async "a tenant's token and user can run only where the cgroup is delegated"() {
    const { token } = await ledger.issueToken({ name: 'acme-app', role: 'tenant', tenant: 'acme' });
    const options = {
      env: { ...env, HOME: '/tmp', DOMAINSET_TOKEN: token },
      uid: NOBODY,
      gid: NOBODY,
    };
    const command = `${run('--size 16MiB')} cat /proc/self/cgroup`;
    const { revision } = await lastOwnEvent();
    const refused = await start(command, options).finish();
    assert.match(refused.stderr, /^EPERM: Nothing was run or allocated/);
    assert.equal((await lastOwnEvent()).revision, revision);

    const tenant = `${SUBTREE}/tenant-acme`;
    await shell(`${run('--size 16MiB')} true`);
    fs.mkdirSync(`${tenant}/login`);
    defer(() => removeCgroup(`${tenant}/login`));
    for (const path of [tenant, `${tenant}/cgroup.procs`]) fs.chownSync(path, NOBODY, NOBODY);
    const login = start(['sh', '-c', `read go; exec ${command}`], options);
    fs.writeFileSync(`${tenant}/login/cgroup.procs`, `${login.child.pid}`);
    login.child.stdin.end('go\n');
    const { stdout, stderr } = await login.finish();
    assert.match(stdout, /tenant-acme\/run-/, stderr);
    assert.ok(await holdsNothing('acme'));
  },
};

async function lastOwnEvent() {
  return (await ledger.ask('events', { host, tenant: 'acme' })).items.at(-1)!.event;
}
