import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from '../guest/check.js';
import {
  attempt,
  holding,
  putServices,
  runService,
  settingsOf,
  started,
  startFresh,
} from '../guest/control.js';
import {
  containerImage,
  eventually,
  hog,
  putFile,
  shell,
  start,
  succeed,
  UNITS,
} from '../guest/system.js';
import { startContainer, startService } from '../guest/workloads.js';

const INSTALL = 'dpkg --force-unsafe-io -i /opt/domainset/kernel/domainset.deb';
/** The last step of an upgrade. Unpacking takes an emulated guest a minute. */
const CONFIGURE =
  'DPKG_MAINTSCRIPT_PACKAGE=domainset /var/lib/dpkg/info/domainset.postinst configure 0.1.0';
const HOOK_PLACES =
  '/etc/systemd/system /etc/libvirt /etc/containers /usr/share/containers /usr/local /usr/bin/numad*';
const listing = () => shell(`find ${HOOK_PLACES} 2>/dev/null | grep -v domainset-agent | sort`);

const SHARED_HOOKS = '/usr/share/containers/oci/hooks.d';

const json = async (words: string) => JSON.parse(await succeed(`domainset ${words} --json`));

export const checks = {
  async "it records, the README's first steps work, and a purge takes the hooks and keeps the log"() {
    defer(() => shell(`${INSTALL}; systemctl stop domainset-agent`));
    await shell('dpkg --purge domainset; rm -rf /var/lib/domainset');
    const before = await listing();
    await succeed(INSTALL);
    const recorded = async () => (await start('domainset top --host guest').finish()).status === 0;
    await eventually(recorded);

    putFile(`${UNITS}/greedy.service`, `[Service]\nExecStart=${hog(64)}\nMemoryMax=32M\n`);
    await startService('greedy');
    await eventually(async () => /unit:greedy.service/.test(await succeed('domainset incidents')));
    assert.match(await succeed('domainset top'), /unit:domainset-agent.service/);
    assert.match(await succeed(`domainset top --at ${new Date().toISOString()}`), /unit:/);
    await succeed('domainset adopt --apply');
    assert.match(await succeed('domainset hooks install --dry-run'), /nothing was changed/);

    await succeed('domainset hooks install');
    const status = await json('hooks status');
    assert.deepEqual([status.mode, status.listening], ['watch', true]);
    assert.notEqual(await listing(), before);

    await succeed('dpkg --purge domainset');
    assert.equal(await listing(), before);
    assert.ok(!fs.existsSync('/usr/bin/domainset') && !fs.existsSync('/usr/lib/domainset'));
    assert.ok(fs.readdirSync('/var/lib/domainset').some((name) => name.endsWith('.db')));
  },

  async 'a purge leaves each cgroup as it was, and no unit of ours running'() {
    defer(() => shell(`${INSTALL}; systemctl stop domainset-agent`));
    putServices({
      'p-plain': holding(24),
      'p-own': `${holding(24)}\nMemoryMax=200M\nAllowedCPUs=0-2`,
    });
    const { cgroup: container } = await started(startContainer('p-cache', '--memory 128m'));
    const cgroups = [await runService('p-plain'), await runService('p-own'), container];
    const before = cgroups.map(settingsOf);
    await startFresh(
      ['unit:p-*', 'container:p-*'].map((match) => ({
        match,
        size: '64MiB',
        domainset: 'fixed:2',
      })),
    );
    await eventually(() =>
      cgroups.map(settingsOf).every(({ mems, limit }) => mems === '2' && limit === 64),
    );

    await succeed('dpkg --purge domainset');
    assert.deepEqual(cgroups.map(settingsOf), before);
    await succeed('systemctl daemon-reload');
    assert.deepEqual(cgroups.map(settingsOf), before);
    assert.equal(await shell("systemctl list-units --no-legend 'domainset-*'"), '');
    assert.equal(
      await shell('find /run/systemd/system /run/systemd/system.control -path "*/p-*.d/*"'),
      '',
    );
  },

  async "an upgrade mends the last release's hook, so that Buildah and podman build work"() {
    const image = await containerImage();
    const hookFile = (path: string, stage: string, ...args: string[]) =>
      JSON.stringify({
        version: '1.0.0',
        hook: { path, args },
        when: { always: true },
        stages: [stage],
      });
    defer(() => shell('systemctl stop domainset-agent; domainset hooks remove'));
    await succeed('domainset hooks install podman');
    const ours = hookFile(
      '/usr/local/libexec/domainset-podman',
      'precreate',
      'domainset-podman',
      'admit',
    );
    putFile(`${SHARED_HOOKS}/domainset-admit.json`, ours);
    putFile('/run/build/Containerfile', `FROM ${image}\nRUN echo built-$((6 * 7))\n`);
    const build = (tool: string) => attempt(`${tool} build --network none --no-cache /run/build`);
    assert.match((await build('buildah')).stderr, /unknown stage "precreate"/);

    await shell(CONFIGURE);
    for (const tool of ['buildah', 'podman']) {
      const { status, stdout, stderr } = await build(tool);
      assert.equal(status, 0, stderr);
      assert.match(stdout, /built-42/);
      await succeed('podman image prune -f');
    }

    defer(() => fs.rmSync('/run/their-hook-ran', { force: true }));
    const theirs = hookFile('/usr/bin/touch', 'prestart', 'touch', '/run/their-hook-ran');
    putFile(`${SHARED_HOOKS}/theirs.json`, theirs);
    await succeed(`podman run --rm --network none ${image} true`);
    assert.ok(fs.existsSync('/run/their-hook-ran'));
  },

  async 'an install says that the agent cannot start, and a failed removal puts all back'() {
    defer(() => shell('systemctl stop domainset-agent; domainset hooks remove'));
    putFile('/etc/domainset/agent.env', 'DOMAINSET_AGENT_OPTIONS=--no-such-option\n');
    const { status, stderr } = await attempt(CONFIGURE);
    fs.rmSync('/etc/domainset/agent.env');
    assert.notEqual(status, 0);
    assert.match(stderr, /--no-such-option[^]*did not start/);

    await succeed('systemctl restart domainset-agent');
    await succeed('domainset hooks install systemd podman');
    const before = await listing();
    // A file that is a mount point cannot be deleted.
    const busy = '/usr/local/libexec/domainset-podman';
    await succeed(`mount --bind ${busy} ${busy}`);
    defer(() => succeed(`umount ${busy}`));
    assert.notEqual((await attempt('dpkg --remove domainset')).status, 0);
    defer(() => shell('echo domainset install | dpkg --set-selections'));
    assert.equal(await listing(), before);
    await succeed('systemctl is-active domainset-agent');
  },
};
