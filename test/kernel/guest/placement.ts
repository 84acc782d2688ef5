import assert from 'node:assert/strict';
import { cgroupsOf, holdsNothing, host, ledgerSays } from './ledger.js';
import { eventually, hog, kernelSays, start } from './system.js';

/** On each node. A run is given 4 MiB above its buffer, and huge pages are dealt 2 MiB at a time. */
export const MARGIN_MIB = 8;

/** Runs a program that fills its size, less 4 MiB for itself and its page tables. */
export async function fill(tenant: string, mebibytes: number, options = '') {
  const size = `--size ${mebibytes}MiB ${options}`.trim();
  const running = start(`domainset run ${host} ${tenant} ${size} -- ${hog(mebibytes - 4)}`);
  await running.ready();
  return { ...running, cgroup: cgroupsOf(tenant)[0]! };
}

export async function stop(running: Awaited<ReturnType<typeof fill>>, tenant: string) {
  running.child.kill('SIGTERM');
  assert.equal((await running.finish()).status, 143);
  assert.ok(await holdsNothing(tenant));
}

/** Waits for agreement, since the kernel's counters lag, and gives both accounts. */
export async function agreement(tenant: string, cgroup: string) {
  const granted = await ledgerSays(tenant);
  const both = () =>
    `ledger ${granted.map(Math.round)}; kernel ${kernelSays(cgroup).map(Math.round)} MiB`;
  const agrees = () =>
    kernelSays(cgroup).every((size, id) => Math.abs(size - granted[id]!) <= MARGIN_MIB);
  await eventually(agrees, 20_000).catch(() => assert.fail(both()));
  return both();
}

/** `nodes` are those that the ledger must have chosen, so that agreement is not by accident. */
export function placed(mebibytes: number, options: string, nodes: number[]) {
  return async () => {
    const running = await fill('acme', mebibytes, options);
    try {
      const granted = await ledgerSays('acme');
      assert.deepEqual(
        [0, 1, 2, 3].filter((id) => granted[id]! > 0),
        nodes,
      );
      return await agreement('acme', running.cgroup);
    } finally {
      await stop(running, 'acme');
    }
  };
}
