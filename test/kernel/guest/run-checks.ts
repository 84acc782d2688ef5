import assert from 'node:assert/strict';
import fs from 'node:fs';
import { env, hog, holdsNothing, host, ledger, start, SUBTREE, succeed } from './guest.js';
import { OVERFLOW_MARGIN_MIB, placed } from './placement.js';

const run = (options: string) => `domainset run ${host} acme ${options} --`;
const NOBODY = 65534;

export const RUN_CHECKS = {
  'interleave over 1-2': placed(204, '--domainset interleave:1-2', [1, 2]),
  'round-robin over 1-3': placed(156, '--domainset round-robin:1-3', [1, 2, 3]),
  'first-touch from CPU 2': placed(104, '--cpu 2', [2]),
  async 'first-touch with no CPU given'() {
    const { room } = await ledger.ask('tenant', { host, tenant: 'acme' });
    return placed(104, '--domainset first-touch:2-3', [room[3]! > room[2]! ? 3 : 2])();
  },
  'first-touch larger than a node': placed(604, '--domainset first-touch:2-3', [2, 3]),
  'prefer 3': placed(104, '--domainset prefer:3', [3]),
  'prefer 2, overflowing to 3': placed(
    604,
    '--domainset prefer:2/2-3',
    [2, 3],
    OVERFLOW_MARGIN_MIB,
  ),
  'fixed on 1': placed(104, '--domainset fixed:1', [1]),

  async 'a program past its size is stopped, though there is swap'() {
    await succeed('mkswap /dev/nvme0n1');
    await succeed('swapon /dev/nvme0n1');
    const { status, stderr } = await start(`${run('--size 64MiB')} ${hog(96)}`).finish();
    await succeed('swapoff /dev/nvme0n1');
    assert.equal(status, 137, stderr);
    assert.match(stderr, /The kernel stopped dd for needing more than its 64MiB/);
    assert.ok(await holdsNothing('acme'));
  },

  async 'it starts in its cgroup, its status is passed on, and its strays are killed'() {
    const script = 'read own </proc/$$/cgroup; setsid sleep 9999 & echo "$! $own"; exit 7';
    const { status, stdout } = await start([
      ...run('--size 16MiB').split(' '),
      'sh',
      '-c',
      script,
    ]).finish();
    const [stray, cgroup] = stdout.trim().split(' ');
    assert.equal(status, 7);
    assert.match(cgroup!, /domainset-tenants.service\/tenant-acme\/run-/);
    assert.ok(!fs.existsSync(`/proc/${stray}/exe`));
    assert.ok(await holdsNothing('acme'));
  },

  async "a tenant's token and user can run only where the cgroup is delegated"() {
    const { token } = await ledger.issueToken({ name: 'acme-app', role: 'tenant', tenant: 'acme' });
    const options = { env: { ...env, DOMAINSET_TOKEN: token }, uid: NOBODY, gid: NOBODY };
    const command = `${run('--size 16MiB')} cat /proc/self/cgroup`;
    const { revision } = await lastOwnEvent();
    const refused = await start(command, options).finish();
    assert.match(refused.stderr, /^EPERM: Nothing was run or allocated/);
    assert.equal((await lastOwnEvent()).revision, revision);

    const tenant = `${SUBTREE}/tenant-acme`;
    fs.mkdirSync(`${tenant}/login`);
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
