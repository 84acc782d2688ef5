import { basename } from 'node:path';
import { takeBack } from '../managers/live.js';
import type { HostAccess } from '../managers/manager.js';
import { managerOf } from '../managers/managers.js';
import type { Connectable } from '../managers/names.js';
import { Records } from '../managers/records.js';
import { CgroupStats } from '../memory/cgroup-stats.js';
import { WorkloadTree } from '../workloads/tree.js';

/** Takes back all that was set on a manager's workloads, with no agent and no ledger. Gives notes. */
export async function releaseWorkloads(host: HostAccess, name: Connectable): Promise<string[]> {
  const [manager, records] = [managerOf(name), new Records(host.files)];
  const known = records.load().filter((record) => record.manager === name && record.isDirty);
  // An agent of the release before kept no records.
  const confined = new Set(host.systemd.confined());
  const others = new WorkloadTree(host.machine, new CgroupStats(host.machine).mount)
    .walk(true)
    .all.flatMap((workload) => manager.recognise(host, workload))
    .filter(
      ({ id, cgroup }) => confined.has(basename(cgroup)) && !known.some((it) => it.id === id),
    );
  const all = [
    ...known,
    ...(await Promise.all(
      others.map(async (it) => ({ ...it, terms: await manager.readTerms(host, it) })),
    )),
  ];
  if (host.files.dryRun)
    return all.map(({ workload }) => `${workload} gets its own settings back.`);
  // At once, so that they share a reload of systemd.
  const notes = await Promise.all(
    all.map(async (each) => {
      const note = await takeBack(host, manager, each, each.terms);
      if (note !== undefined) host.systemd.forget(basename(each.cgroup ?? each.id));
      return note ?? `${each.workload} has its own settings back.`;
    }),
  );
  for (const record of known) records.delete(record);
  return notes;
}
