import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Checkpoint, Verdict } from '@domainset/application';
import { secondsToSend } from '../baselines/sending.js';
import { Caller } from '../fleet/caller.js';
import { Probe } from '../fleet/probe.js';
import { type SeededFleet, seededFleet } from '../fleet/seed.js';
import { ADMIN_TOKEN, serve } from '../fleet/service.js';
import { SimulatedAgent } from '../fleet/simulated-agent.js';
import { anyOf, write } from '../fleet/write.js';
import { median, quantile, seconds } from '../support/measure.js';
import type { Started } from '../support/processes.js';
import { duration, type Finding, megabytes, number } from '../support/report.js';
import { removeCache } from '../support/stores.js';
import { cpuSecondsOf, residentBytesOf } from '../support/usage.js';

const STEADY_SECONDS = 20;
const LOAD_SECONDS = 10;
const CHANGES = 200;
const STARTING_AT_ONCE = 32;

/** One `serve`, and an agent for each host. `parts` picks among the steps, for work on one. */
export async function* service(hosts: number, parts?: string[]): AsyncGenerator<Finding> {
  const fleet = await seededFleet(hosts);
  const trial = new Trial(fleet, await serve(fleet.store));
  try {
    const steps = ['steady', 'changes', 'reads', 'verify', 'restart', 'indexing'] as const;
    await trial.begin();
    for (const step of steps.filter((each) => parts?.includes(each) ?? true)) {
      for await (const { work, ...rest } of trial[step]())
        yield { work: `${number(hosts)} hosts: ${work}`, ...rest };
    }
  } finally {
    await trial.end();
  }
}

class Trial {
  private readonly admin: Caller;
  private readonly hosts: string[];
  private readonly probe: Probe;
  private readonly agents: Map<string, SimulatedAgent>;
  /** The median write before any agent has connected. */
  private idle = NaN;

  constructor(
    private readonly fleet: SeededFleet,
    private server: Started,
  ) {
    const { url } = server;
    const tokens = Object.entries(fleet.tokens);
    this.admin = new Caller(url, ADMIN_TOKEN);
    this.hosts = Object.keys(fleet.tokens);
    this.probe = new Probe(url, this.hosts);
    this.agents = new Map(tokens.map(([host, key]) => [host, new SimulatedAgent(url, host, key)]));
  }

  async begin(): Promise<void> {
    await this.admin.send('/v1/usage');
    await this.probe.ready;
    await this.probe.during(setTimeout(2_000));
    this.idle = median(await this.probe.during(setTimeout(3_000)));
    await pLimit(STARTING_AT_ONCE).map([...this.agents.values()], (agent) => agent.start());
  }

  async end(): Promise<void> {
    for (const agent of this.agents.values()) agent.stop();
    this.probe.close();
    await this.server.stop();
  }

  async *steady(): AsyncGenerator<Finding> {
    await setTimeout(6_000);
    const [cpu, recorded] = [cpuSecondsOf(this.server), this.total('recorded')];
    const incidents = this.total('incidents');
    const took = await seconds(() => setTimeout(STEADY_SECONDS * 1000));
    const cores = (cpuSecondsOf(this.server) - cpu) / took;
    const rate = (this.total('recorded') - recorded) / took;
    if (this.total('failures') > 0) throw new Error("Some of the agents' requests failed.");
    const work = `all agents connected, and recording ${number(rate)} entries a second, with ${this.total('incidents') - incidents} incidents`;
    yield allowed(work, `${number(cores)} cores`, cores / 0.5, 'half a core');
    const bytes = residentBytesOf(this.server);
    yield allowed('resident memory meanwhile', megabytes(bytes), bytes / 600e6, '600 MB');
  }

  async *changes(): AsyncGenerator<Finding> {
    const took: number[] = [];
    for (let count = 0; count < CHANGES; count++) {
      const agent = this.agents.get(anyOf(this.hosts)) as SimulatedAgent;
      took.push(await seconds(() => this.change(agent)));
      await setTimeout(10);
    }
    yield this.inIdleWrites('from a command to its view at the agent, p99', took, 0.99, 10);
  }

  async *reads(): AsyncGenerator<Finding> {
    const undisturbed = await this.probe.during(setTimeout(2 * LOAD_SECONDS * 1000));
    yield* this.writesDuring('no read at all', undisturbed);
    const past = `at=${this.fleet.halfway}`;
    const bounded = ['/v1/fit?tenant=tenant-3&size=4GiB', '/v1/occupancy', `/v1/occupancy?${past}`];
    for (const path of ['/metrics', '/v1/hosts', '/v1/usage', ...bounded]) {
      const name = `\`${path.replace(past, 'at=PAST').replace(/\?tenant.*/, '')}\``;
      const took: number[] = [];
      const readOn = async (): Promise<void> => {
        const end = performance.now() + LOAD_SECONDS * 1000;
        while (took.length < 3 || performance.now() < end)
          took.push(await seconds(() => this.admin.discard(path)));
      };
      // The last baseline has held up the simulated agents, which then all speak at once.
      await setTimeout(2_000);
      const writes = await this.probe.during(readOn());
      const answer = await this.admin.send(path);
      const size = megabytes(answer.bytes.reduce((sum, { length }) => sum + length, 0));
      const finding = { work: `${name}, ${size}`, figure: duration(median(took)) };
      if (bounded.includes(path)) {
        const sending = await secondsToSend(answer.json());
        const baseline = `${duration(sending)} to send it, or a third of 100 ms`;
        const ratio = median(took) / Math.max(sending, 0.1 / 3);
        yield { ...finding, baseline, ratio, target: { atMost: 3 } };
      } else yield finding;
      yield* this.writesDuring(name, writes);
    }
    const figure = megabytes(residentBytesOf(this.server, 'VmHWM'));
    yield { work: 'peak resident memory, after these reads', figure };
  }

  async *verify(): AsyncGenerator<Finding> {
    const verify = async (input: object): Promise<void> => {
      const verdict = (await this.admin.send('/v1/verify', input)).json() as Verdict;
      if (!verdict.intact) throw new Error(JSON.stringify(verdict.faults));
    };
    const cpu = cpuSecondsOf(this.server);
    const whole = seconds(() => verify({}));
    const writes = await this.probe.during(whole);
    const cores = (cpuSecondsOf(this.server) - cpu) / (await whole);
    yield {
      work: '`verify`',
      figure: `${duration(await whole)} on ${number(cores)} cores`,
      baseline: `${availableParallelism()} cores, shared with the agents`,
      ratio: cores / availableParallelism(),
      target: { atLeast: 0.75 },
    };
    yield* this.writesDuring('`verify`', writes);

    const { heads } = (await this.admin.send('/v1/checkpoint')).json() as Checkpoint;
    for (let count = 0; count < 100; count++) await write(this.admin, anyOf(this.hosts));
    const took = await seconds(() => verify({ heads, onlyNew: true }));
    yield {
      work: '`verify` from a checkpoint, 100 writes later',
      figure: duration(took),
      baseline: `${duration(await whole)} for all`,
      ratio: took / (await whole),
    };
  }

  async *restart(): AsyncGenerator<Finding> {
    const began = performance.now();
    await this.startAgain(() => undefined);
    const writes = await this.probe.during(this.allConnected());
    const took = (performance.now() - began) / 1000;
    yield allowed('from a SIGKILL until every agent is back', duration(took), took / 60, '1 min');
    const figure = `${writes.length} served, the worst in ${duration(Math.max(...writes))}`;
    yield { work: 'writes meanwhile', figure };
  }

  /** Without its cache, the service makes every view, snapshot and index again. */
  async *indexing(): AsyncGenerator<Finding> {
    await this.startAgain(() => removeCache({ path: this.fleet.store }));
    await write(this.admin, anyOf(this.hosts));
    const indexed = seconds(() => this.admin.send('/v1/usage'));
    const writes = await this.probe.during(indexed);
    yield { work: '`/v1/usage` with no cache', figure: duration(await indexed) };
    yield* this.writesDuring('its snapshots and indexing', writes);
  }

  private async startAgain(meanwhile: () => void): Promise<void> {
    await this.server.stop('SIGKILL');
    meanwhile();
    this.server = await serve(this.fleet.store, new URL(this.server.url).port);
  }

  /** Each counts once seen, since a write ends its host's wait for a moment. */
  private async allConnected(): Promise<void> {
    let away = [...this.agents.values()];
    while (away.length > 0) {
      await setTimeout(100);
      away = away.filter(({ isConnected }) => !isConnected);
    }
  }

  private async change(agent: SimulatedAgent): Promise<void> {
    let seen = -1;
    agent.onView = (revision) => (seen = revision);
    const { revision } = await write(this.admin, agent.host);
    while (seen < revision) seen = await new Promise((heard) => (agent.onView = heard));
  }

  private *writesDuring(name: string, took: number[]): Generator<Finding> {
    yield this.inIdleWrites(`writes during ${name}, p99 of ${took.length}`, took, 0.99, 5);
    yield this.inIdleWrites('the worst of them', took, 1, 20);
  }

  private inIdleWrites(work: string, took: number[], share: number, atMost: number): Finding {
    const figure = quantile(took, share);
    const baseline = `${duration(this.idle)} idle write`;
    const ratio = figure / this.idle;
    return { work, figure: duration(figure), baseline, ratio, target: { atMost } };
  }

  private total(count: 'recorded' | 'incidents' | 'failures'): number {
    return [...this.agents.values()].reduce((sum, agent) => sum + agent[count], 0);
  }
}

function allowed(work: string, figure: string, ratio: number, limit: string): Finding {
  return { work, figure, baseline: `${limit} allowed`, ratio, target: { atMost: 1 } };
}
