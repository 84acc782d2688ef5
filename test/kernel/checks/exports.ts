import assert from 'node:assert/strict';
import type { ExportFormat } from '@domainset/application';
import { defer } from '../guest/check.js';
import { execute, host, ledger, startLedger } from '../guest/ledger.js';
import {
  addSwap,
  CGROUPS,
  containerImage,
  eventually,
  hog,
  kernelSays,
  MiB,
  putFile,
  read,
  shell,
  start,
  startUnit,
  succeed,
  UNITS,
} from '../guest/system.js';

/** Half of this is more than node 3 has, and node 2 is the nearest to it. */
const OVERFLOWING_MIB = 1100;

const exported = (tenant: string, format: ExportFormat) =>
  ledger.ask('export', { host, tenant, format });

/** Starts a service from the tenant's slice and the lines in its comment, and gives the slice. */
async function serviceOf(tenant: string, command: string) {
  const { text } = await exported(tenant, 'systemd');
  const slice = `domainset_${tenant}.slice`;
  const lines = [...text.matchAll(/^# {3}(.*)$/gm)].map(([, line]) => line);
  putFile(`${UNITS}/${slice}`, text);
  putFile(`${UNITS}/${tenant}.service`, [...lines, `ExecStart=sh -c '${command}'`].join('\n'));
  defer(() => succeed(`systemctl stop ${slice}`));
  await startUnit(tenant);
  return `${CGROUPS}/${slice}`;
}

export async function setUp() {
  await startLedger();
  await execute({ type: 'AdmitTenant', tenant: 'spread', domainset: 'interleave:1,3' });
  await execute({ type: 'AdmitTenant', tenant: 'small', domainset: 'fixed:2', limit: '64MiB' });
  await addSwap();
}

export const checks = {
  async 'numactl lets an interleaved program out of its mask, as the export warns'() {
    const { text, warnings } = await exported('spread', 'numactl');
    assert.match(warnings.join(), /cannot keep the fallback within 1,3/);
    const scope = 'systemd-run --quiet --collect --scope --unit=spread';
    await start(`${scope} ${text.trim()} ${hog(OVERFLOWING_MIB)}`).ready();
    const use = kernelSays(`${CGROUPS}/system.slice/spread.scope`).map(Math.round);
    assert.ok(use[2]! > 32, `${use}`);
    return `${use} MiB`;
  },

  async 'the slice holds an interleaved service in its mask'() {
    // The kernel goes on to another node before it drops cache, which would keep a part of node 3.
    await shell('sync; echo 3 >/proc/sys/vm/drop_caches');
    const slice = await serviceOf('spread', `${hog(OVERFLOWING_MIB)} | sleep infinity`);
    await eventually(() => kernelSays(slice).reduce((a, b) => a + b) >= OVERFLOWING_MIB);
    const use = kernelSays(slice).map(Math.round);
    assert.ok(use[0]! + use[2]! <= 1 && use[3]! > 400, `${use}`);
    return `${use} MiB`;
  },

  async 'a running service does not interleave over the nodes that its slice gains'() {
    await execute({ type: 'AdmitTenant', tenant: 'grown', domainset: 'interleave:2-3' });
    const slice = await serviceOf('grown', 'exec sleep infinity');
    const pid = (await succeed('systemctl show --value -p MainPID grown')).trim();
    const policy = () => read(`/proc/${pid}/numa_maps`).split(' ')[1];
    await eventually(() => policy() === 'interleave:2-3');
    await execute({ type: 'AssignPolicy', tenant: 'grown', domainset: 'interleave:1-3' });
    putFile(`${UNITS}/domainset_grown.slice`, (await exported('grown', 'systemd')).text);
    await succeed('systemctl daemon-reload');
    // systemd 257 applies a reloaded slice only when something next starts.
    await succeed('systemd-run --quiet --wait --slice domainset_grown.slice true');
    await eventually(() => read(`${slice}/cpuset.mems`) === '1-3');
    assert.equal(policy(), 'interleave:1-2');
  },

  async 'a service cannot pass its limit by swapping'() {
    const slice = await serviceOf('small', `${hog(96)} of=/dev/null`);
    await eventually(() => /^oom_kill [1-9]/m.test(read(`${slice}/memory.events`)), 60_000);
  },

  async 'a container cannot pass its limit by swapping'() {
    const { text } = await exported('small', 'podman');
    const podman = `podman run --rm --network none ${text.trim()} ${await containerImage()}`;
    const script = `cd /sys/fs/cgroup; cat cpuset.mems.effective memory.max; ${hog(96)} of=/dev/null; echo $?`;
    assert.equal(await shell(`${podman} sh -c '${script}' || true`), `2\n${64 * MiB}\n137\n`);
  },
};
