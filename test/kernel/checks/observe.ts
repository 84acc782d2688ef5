import assert from 'node:assert/strict';
import { execute, findings, startLedger } from '../guest/ledger.js';
import {
  CGROUPS,
  eventually,
  hog,
  kernelSays,
  putFile,
  start,
  startUnit,
  succeed,
  UNITS,
} from '../guest/system.js';

/** As Debian's PostgreSQL runs: postgresql.service does nothing, and a cluster is an instance. */
const CLUSTER = `[Service]\nExecStart=sh -c '${hog(100)} | sleep infinity'\nNUMAPolicy=bind\nNUMAMask=2\n`;
const CLUSTERS = 'system.slice/system-postgresql.slice';

export async function setUp() {
  await startLedger();
  await execute({ type: 'AdmitTenant', tenant: 'db', domainset: 'fixed:1' });
  await execute({ type: 'Allocate', tenant: 'db', size: '128MiB' });
  putFile(`${UNITS}/postgresql@.service`, CLUSTER);
  await startUnit('postgresql@17-main');
  await eventually(() => kernelSays(`${CGROUPS}/${CLUSTERS}`)[2]! >= 100);
}

export const checks = {
  async 'a misplaced workload is found, and drift exits 1'() {
    await succeed(`domainset agent --once --observe db=${CLUSTERS}`);
    const { status, stdout } = await start('domainset drift guest').finish();
    assert.equal(status, 1);
    assert.match(stdout, /outside-mask: db has 10\d(\.\d)? MiB on domain 2/);
  },

  async 'a pattern that matches nothing is drift'() {
    await succeed('domainset agent --once --observe db=system.slice/postgresql.service');
    assert.deepEqual(await findings(), ['db unmatched']);
  },
};
