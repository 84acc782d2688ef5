// One step of the check across reboots. ../guest.sh reboots the guest between two steps.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { ask, give, granted, holding, settingsOf, startFresh } from './control.js';
import { eventually, shell, succeed } from './system.js';
import { serviceCgroup } from './workloads.js';

const STEADY = '/etc/systemd/system/r-steady.service';
const RULES = [
  { match: 'unit:redis-server.service', size: '96MiB', domainset: 'fixed:1' },
  { match: 'unit:r-*', size: '64MiB', domainset: 'fixed:2' },
];

async function assertProtected(mode: string) {
  await granted('unit:redis-server.service', { 1: 96 });
  await granted('unit:r-steady.service', { 2: 64 });
  await granted('unit:r-once.service');
  assert.deepEqual(settingsOf(serviceCgroup('redis-server')), { mems: '1', cpus: '2', limit: 96 });
  assert.deepEqual(settingsOf(serviceCgroup('r-steady')), { mems: '2', cpus: '3', limit: 64 });
  assert.equal(await succeed('systemctl show -P NRestarts redis-server'), '0\n');
  assert.doesNotMatch(await succeed('journalctl -qb -t domainset-systemd'), /without a grant/);
  await eventually(async () => !(await ask('status')).trouble, 60_000);
  console.log(
    `ok   reboot: in ${mode}, services start confined, and the last boot's grants are freed`,
  );
}

const STEPS = {
  async prepare() {
    fs.writeFileSync(STEADY, `[Service]\n${holding(24)}\n[Install]\nWantedBy=multi-user.target\n`);
    fs.writeFileSync('/run/systemd/system/r-once.service', `[Service]\n${holding(24)}\n`);
    await startFresh(RULES);
    await shell('systemctl enable --now redis-server r-steady; systemctl start r-once');
    await granted('unit:r-once.service', { 2: 64 });
    // No hook reports its end, as after a power cut.
    await shell('systemctl stop domainset-agent');
  },
  async enforce() {
    await assertProtected('enforce');
    await give({ type: 'ConfigureHost', mode: 'strict' });
    await eventually(() =>
      fs.readFileSync('/var/lib/domainset/roster', 'utf8').startsWith('strict'),
    );
  },
  async strict() {
    await assertProtected('strict');
    await shell(`systemctl disable --now redis-server r-steady; systemctl stop domainset-agent
      domainset hooks remove; rm ${STEADY}`);
  },
};

await STEPS[process.argv[2] as keyof typeof STEPS]();
process.exit(0);
