import { FakeMachine, GiB, MiB } from '../../test/support/fake-machine.js';
import { inTurns } from '../support/measure.js';
import { CLI, runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { scratchFile } from '../support/stores.js';

const WORKLOADS = 200;

/** Half of them services and half containers, on four domains. */
function busyMachine(): FakeMachine {
  const domains = Array.from({ length: 4 }, () => ({ bytes: 64 * GiB }));
  const machine = new FakeMachine(scratchFile('machine'), domains);
  for (let pid = 1; pid <= WORKLOADS; pid++) {
    const id = String(pid).padEnd(64, 'a');
    const unit = pid % 2 === 0 ? `app-${pid}.service` : `docker-${id}.scope`;
    const anon = { 0: pid * MiB, 1: MiB, 2: MiB, 3: MiB };
    machine.process(pid).cgroup(`system.slice/${unit}`, { anon, pids: [pid] });
    machine.write(`var/lib/docker/containers/${id}/config.v2.json`, `{"Name":"/app-${pid}"}`);
  }
  return machine;
}

/** The files stand in for the kernel's, so the kernel's own work in making them is not measured. */
export async function* top(): AsyncGenerator<Finding> {
  const { root } = busyMachine();
  const { bare, once } = await inTurns(15, {
    bare: async () => (await runNode(['-e', ''])).seconds,
    once: async () => (await runNode([CLI, 'top', '--root', root])).seconds,
  });
  yield {
    work: `\`top\` of ${WORKLOADS} workloads, from stand-in files`,
    figure: duration(once),
    baseline: `${duration(bare)} bare \`node\``,
    ratio: once / bare,
    target: { atMost: 3 },
  };
}
