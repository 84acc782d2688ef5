import assert from 'node:assert/strict';
import fs from 'node:fs';
import { defer } from '../guest/check.js';
import { eventually, shell, start, succeed } from '../guest/system.js';

const INSTALL = 'dpkg --force-unsafe-io -i /opt/domainset/kernel/domainset.deb';
const HOOK_PLACES =
  '/etc/systemd/system /etc/libvirt /usr/share/containers /usr/local /usr/bin/numad*';
const listing = () => shell(`find ${HOOK_PLACES} 2>/dev/null | grep -v domainset-agent | sort`);

export const checks = {
  async 'it starts watching on a local store, and a purge takes the hooks and keeps the log'() {
    defer(() => shell(`${INSTALL}; systemctl stop domainset-agent`));
    await shell('dpkg --purge domainset; rm -rf /var/lib/domainset');
    const before = await listing();
    await succeed(INSTALL);
    const recorded = async () => (await start('domainset top --host guest').finish()).status === 0;
    await eventually(recorded);
    await succeed('domainset hooks install');
    const status = JSON.parse(await succeed('domainset hooks status --json'));
    assert.deepEqual([status.mode, status.listening], ['watch', true]);
    assert.notEqual(await listing(), before);

    await succeed('dpkg --purge domainset');
    assert.equal(await listing(), before);
    assert.ok(!fs.existsSync('/usr/bin/domainset') && !fs.existsSync('/usr/lib/domainset'));
    assert.ok(fs.readdirSync('/var/lib/domainset').some((name) => name.endsWith('.db')));
  },
};
