import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FakeMachine, GiB, MiB } from '../../test/support/fake-machine.js';
import { setUpAgent, until } from '../support/agent.js';
import { type Finding, mebibytes, number } from '../support/report.js';
import { scratchFile } from '../support/stores.js';
import { cpuSecondsOf, residentBytesOf } from '../support/usage.js';

const WORKLOADS = 200;
const SETTLING_SECONDS = 60;
/** Linux counts CPU time in hundredths of a second, which is 0.003% of this. */
const MEASURED_SECONDS = 300;

/** Resolves once the agent has confined every container of a calm machine. */
async function startAgent(guard: string, started: ChildProcess[]): Promise<ChildProcess> {
  const domains = Array.from({ length: 4 }, () => ({ bytes: 64 * GiB }));
  const machine = new FakeMachine(scratchFile('machine'), domains);
  const cgroups = Array.from({ length: WORKLOADS }, (_, index) => {
    const [id, pid] = [String(index).padEnd(64, 'a'), index + 1];
    const settings = { anon: { 0: pid * MiB }, limit: 256 * MiB, mems: '0', pids: [pid] };
    machine.process(pid).cgroup(`docker/${id}`, settings);
    machine.write(`var/lib/docker/containers/${id}/config.v2.json`, `{"Name":"/app-${pid}"}`);
    return join(machine.root, 'sys/fs/cgroup/docker', id);
  });
  chmodSync(join(machine.write('usr/bin/dockerd', '').root, 'usr/bin/dockerd'), 0o755);
  const rule = { match: 'container:*', domainset: 'fixed:0' };
  const command = await setUpAgent(machine, 'docker', rule);
  const agent = spawn(process.execPath, [...command, '--guard', guard], { stdio: 'ignore' });
  started.push(agent);
  for (const cgroup of cgroups)
    await until(() => existsSync(join(cgroup, 'cpuset.mems')) || agent.exitCode !== null);
  if (agent.exitCode !== null) throw new Error(`The agent exited with ${agent.exitCode}.`);
  return agent;
}

/** Two whole agents side by side, which differ only in the guard. The kernel's files are stand-ins. */
export async function* agent(): AsyncGenerator<Finding> {
  const idle = spawn(process.execPath, ['-e', 'setInterval(() => {}, 5000)']);
  const started: ChildProcess[] = [idle];
  try {
    const guarding = await startAgent('contain', started);
    const agents = [guarding, await startAgent('off', started)];
    await sleep(SETTLING_SECONDS * 1000);
    const before = agents.map(cpuSecondsOf);
    await sleep(MEASURED_SECONDS * 1000);
    const [whole = NaN, unguarded = NaN] = agents.map(
      (each, index) => (cpuSecondsOf(each) - (before[index] ?? NaN)) / MEASURED_SECONDS,
    );
    for (const [work, share, most] of [
      [`The whole agent, with ${WORKLOADS} confined workloads`, whole, 0.005],
      ['Of that, the guard at `contain`', whole - unguarded, 0.001],
    ] as const) {
      yield {
        work,
        figure: `${number(share * 100)}% of a core`,
        baseline: `${most * 100}% of a core`,
        ratio: share / most,
        target: { atMost: 1 },
      };
    }
    const above = residentBytesOf(guarding) - residentBytesOf(idle);
    yield {
      work: 'Its memory above an idle `node`',
      figure: mebibytes(above),
      baseline: '20 MiB',
      ratio: above / (20 * MiB),
      target: { atMost: 1 },
    };
  } finally {
    for (const each of started) each.kill();
  }
}
