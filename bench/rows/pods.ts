import { strictEqual } from 'node:assert';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { FakeMachine, GiB, MiB } from '../../test/support/fake-machine.js';
import { FakeRuntime } from '../../test/support/fake-runtime.js';
import { setUpAgent, until } from '../support/agent.js';
import { inTurns, seconds } from '../support/measure.js';
import { runNode } from '../support/processes.js';
import { duration, type Finding } from '../support/report.js';
import { scratchFile } from '../support/stores.js';

const PODS = 250;
const RUNTIME_WAITS_SECONDS = 2;

/** The real agent and store. The runtime and the kernel are stand-ins, and there is no systemd. */
export async function* pods(): AsyncGenerator<Finding> {
  const machine = new FakeMachine(scratchFile('machine'), [
    { bytes: 64 * GiB },
    { bytes: 64 * GiB },
  ]);
  const runtime = new FakeRuntime(machine);
  const agentCommand = await setUpAgent(machine, 'kubernetes', { match: 'pod:shop/*' });
  let made = 0;
  const addPod = (): ReturnType<FakeRuntime['addPod']> =>
    runtime.addPod(`shop/pod-${made++}`, { limit: 64 * MiB });
  const startAgent = (): ChildProcess => spawn(process.execPath, agentCommand, { stdio: 'ignore' });
  await runtime.start();
  let agent = startAgent();
  try {
    await until(() => runtime.synchronizedIn !== undefined);
    const { bare, one } = await inTurns(15, {
      bare: async () => (await runNode(['-e', ''])).seconds,
      async one() {
        const pod = addPod();
        const waited = await seconds(async () =>
          strictEqual(await pod.createContainer(), undefined),
        );
        await pod.remove();
        return waited;
      },
    });
    yield {
      work: "A pod's first container waits, with a stand-in runtime",
      figure: duration(one),
      baseline: `${duration(bare)} bare \`node\``,
      ratio: one / bare,
      target: { atMost: 1.5 },
    };

    agent.kill();
    await once(agent, 'exit');
    const all = Array.from({ length: PODS }, addPod);
    for (const pod of all) await pod.createContainer();
    agent = startAgent();
    await until(() => runtime.synchronizedIn !== undefined);
    const answered = (runtime.synchronizedIn ?? NaN) / 1000;
    const placed = await seconds(async () => {
      for (const pod of all) await until(() => pod.settings()[0] !== '');
    });
    for (const [work, time] of [
      [`The runtime's list of ${PODS} pods is answered`, answered],
      ['All of them, started with no agent, are granted and confined', answered + placed],
    ] as const) {
      const baseline = `the runtime's ${RUNTIME_WAITS_SECONDS} s`;
      yield {
        work,
        figure: duration(time),
        baseline,
        ratio: time / RUNTIME_WAITS_SECONDS,
        target: { atMost: 1 },
      };
    }
  } finally {
    agent.kill();
    runtime.stop();
  }
}
