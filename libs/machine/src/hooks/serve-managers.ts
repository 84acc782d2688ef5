import { setTimeout as sleep } from 'node:timers/promises';
import type { Machine } from '../confinement/machine.js';
import type { AgentAccess } from '../managers/manager.js';
import { managerOf } from '../managers/managers.js';
import { CONNECTABLE, type Connectable } from '../managers/names.js';
import { Systemd } from '../managers/systemd/units.js';
import { HostFiles } from './host-files.js';
import { Installation } from './installation.js';

const CHECK_MS = 2_000;

/** Runs each manager's `serve` for as long as "hooks install" has connected it, until the signal. */
export async function serveManagers(
  machine: Machine,
  agent: AgentAccess,
  signal: AbortSignal,
): Promise<void> {
  const files = new HostFiles(machine);
  const host = { machine, files, systemd: new Systemd(files) };
  const installation = new Installation(machine);
  const untilConnectedIs = async (wanted: boolean, name: Connectable): Promise<void> => {
    while (!signal.aborted && installation.isConnected(name) !== wanted)
      await sleep(CHECK_MS, undefined, { signal }).catch(() => undefined);
  };
  const serving = CONNECTABLE.filter((name) => 'serve' in managerOf(name)).map(async (name) => {
    await untilConnectedIs(true, name);
    while (!signal.aborted) {
      const removed = new AbortController();
      await Promise.all([
        managerOf(name).serve?.(host, agent, removed.signal),
        untilConnectedIs(false, name).then(() => removed.abort()),
      ]);
      await untilConnectedIs(true, name);
    }
  });
  await Promise.all(serving);
}
