import { deepStrictEqual, ok } from 'node:assert';
import { setImmediate } from 'node:timers/promises';
import { Agent, AgentLog, type Kernel } from '@domainset/agent';
import { workloadAllocationsOn } from '@domainset/analysis';
import { Dispatcher, openStorage, type Service, startApplication } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import { addPages, type Command, type Host, RefusalError, totalPages } from '@domainset/domain';
import { HostStates } from '@domainset/projections';
import { Random } from '../../../libs/domain/src/testing/index.js';
import { ModelKernel, type ModelWorkload } from '../../support/model-kernel.js';
import type { Tally } from '../network.js';
import { inScratchFolder, seedFailure } from '../simulation.js';
import { checkAgreement, checkPromises } from './checks.js';
import { changeBehindItsBack, DOMAIN_BYTES, grow, host, KINDS, OPENING, rules } from './world.js';

const STEPS = 1_500;
const TRACED_STEPS = 150;
const MOST_STEPS_TO_SETTLE = 5_000;

let runs = 0;

/** Changes what the agent is given, to see whether the simulation notices. */
export type ControlBug = (parts: { service: Service; kernel: Kernel; admin: Service }) => void;

/** The real agent and ledger, on a model kernel. The seed orders every call, and picks the faults. */
export function simulateControl(seed: number, bug?: ControlBug): Promise<{ tally: Tally }> {
  return inScratchFolder(async (folder) => {
    const application = await startApplication(
      await openStorage({ store: `${folder}/log.db`, cache: `${folder}/log.cache` }),
    );
    const dispatcher = application.get(Dispatcher);
    const simulation = new Simulation(
      new Random(seed),
      dispatcher.serviceFor({ role: 'admin', actor: 'operator' }),
      dispatcher.serviceFor({ role: 'agent', actor: 'agent', host }),
      async () => (await application.get(HostStates).latest(host)).state,
      bug,
    );
    // The service's pacing outlives a run, and would hold a caller back if this clock went back.
    const epoch = ++runs * 1e9;
    performance.now = () => epoch + simulation.kernel.now * 1000;
    try {
      await simulation.run();
      return { tally: simulation.tally };
    } catch (cause) {
      throw seedFailure(
        seed,
        new Error(
          `${(cause as Error).message}\n${simulation.trace.slice(-TRACED_STEPS).join('\n')}`,
          { cause },
        ),
      );
    } finally {
      Reflect.deleteProperty(performance, 'now');
      simulation.crash();
      await application.close();
    }
  });
}

interface Call {
  go(): Promise<void> | void;
  fail(): Promise<void> | void;
  drop(): void;
}

class Simulation {
  readonly tally: Tally = {};
  readonly trace: string[] = [];
  readonly kernel = new ModelKernel(DOMAIN_BYTES);
  /** Admitted by a hook, with nothing since that the promise leaves out. */
  private readonly admitted = new Set<ModelWorkload>();
  private readonly left = new Map<string, Record<number, number>>();
  private readonly hooks = new Map<ModelWorkload, AbortController>();
  private calls: Call[] = [];
  private late: (() => unknown)[] = [];
  private process!: { agent: Agent; isAlive: boolean; passes: number };
  private state!: Host;
  private faultRate = 0;
  private failure: unknown;

  constructor(
    private readonly random: Random,
    private readonly admin: Service,
    private readonly ledger: Service,
    private readonly latest: () => Promise<Host>,
    private readonly bug?: ControlBug,
  ) {}

  async run() {
    for (const command of OPENING) await this.command(command);
    this.boot();
    this.faultRate = this.random.pick([0.02, 0.1, 0.2]);
    for (let step = 0; step < STEPS; step++)
      await this.step(() => (this.random.chance(0.12) ? this.disturb() : this.advance()));
    this.faultRate = 0;
    for (const deliver of this.late.splice(0)) await this.step(deliver);
    await this.settle();
    checkAgreement(this.state, this.kernel);

    for (const workload of [...this.kernel.workloads.values()]) this.end(workload);
    this.deleteFiles();
    await this.settle();
    deepStrictEqual(
      [workloadAllocationsOn(this.state), this.kernel.records.size, this.kernel.unitSettings.size],
      [[], 0, 0],
      'something outlived every workload',
    );
  }

  crash() {
    this.process.isAlive = false;
    for (const call of this.calls.splice(0)) call.drop();
  }

  /** Until a whole pass changes nothing, also after every wait and backoff has run out. */
  private async settle() {
    let steps = 0;
    for (let before = '', quiet = 0; quiet < 3;) {
      this.kernel.now += quiet === 1 ? 400 : 15;
      do {
        ok(++steps < MOST_STEPS_TO_SETTLE, 'the agent never comes to rest');
        await this.step(() => this.advance());
      } while (this.calls.length + this.process.passes + this.hooks.size > 0);
      const now = JSON.stringify([
        workloadAllocationsOn(this.state).map(({ placement, changedAt }) => [placement, changedAt]),
        [...this.kernel.workloads.values()],
      ]);
      [quiet, before] = [now === before ? quiet + 1 : 0, now];
    }
  }

  private async step(act: () => unknown) {
    await act();
    await setImmediate();
    if (this.failure) throw this.failure;
    checkPromises(this.state, this.kernel, this.admitted, this.left);
  }

  /** Lets the agent take one step. */
  private advance() {
    const { random, calls, process } = this;
    this.kernel.now += 0.05;
    if (calls.length === 0 || (process.passes < 2 && random.chance(0.1) && this.faultRate > 0)) {
      process.passes++;
      return this.watch(process.agent.pass().finally(() => process.passes--));
    }
    const [call] = calls.splice(random.between(0, calls.length - 1), 1) as [Call];
    return random.chance(this.faultRate / 3) ? call.fail() : call.go();
  }

  private async disturb() {
    const { random, kernel } = this;
    const [manager, id, name, terms] = random.pick(KINDS);
    const workload = kernel.workloads.get(`${manager}:${id}`);
    if (this.late.length > 0 && random.chance(0.15)) return this.late.shift()!();
    if (random.chance(this.faultRate / 3)) return this.restartAgent();
    if (random.chance(0.04)) return this.deleteFiles();
    if (random.chance(0.04)) return this.changeRules();
    if (!workload) return this.start(kernel.create(manager, id, name, terms));
    if (this.hooks.has(workload))
      return random.chance(this.faultRate) && this.giveUpHook(workload, 'late hook');
    const [grant] = workloadAllocationsOn(this.state)
      .filter((each) => each.workload === name)
      .slice(-1);
    const names = grant && { host, tenant: grant.tenant, allocation: grant.allocation };
    const action = random.pick([
      'grow',
      'grow',
      'grow',
      'end',
      'resize',
      'move',
      'move',
      'change',
    ] as const);
    this.trace.push(`${action} ${id}`);
    if (action === 'grow') grow(workload, random);
    else if (action === 'end' || (id === 'job.service' && random.chance(0.6))) this.end(workload);
    else if (action === 'change') {
      this.count('change behind its back');
      this.admitted.delete(workload);
      changeBehindItsBack(kernel, workload, random);
    } else if (names && action === 'resize')
      await this.command({
        type: 'Resize',
        ...names,
        size: `${random.pick([48, 128, 256, 448])}MiB`,
      });
    else if (names)
      await this.command({ type: 'Migrate', ...names, to: random.some([0, 1, 2], 0.4).join() });
  }

  private start(workload: ModelWorkload) {
    const { manager, id, start } = workload;
    this.trace.push(`start ${id}`);
    if (manager === 'docker' || this.random.chance(this.faultRate)) {
      if (manager !== 'docker') this.count('lost hook');
      return void (workload.hasCgroup = true);
    }
    const waiting = new AbortController();
    this.hooks.set(workload, waiting);
    const request = { manager, action: 'admit', id, start, body: workload.workload };
    const answered = this.process.agent.answer(request, waiting.signal).then((reply) => {
      if (this.hooks.get(workload) !== waiting) return;
      this.hooks.delete(workload);
      this.trace.push(`reply to ${id}: ${JSON.stringify(reply)}`);
      if ('refusal' in reply) {
        this.count('refused start');
        return this.end(workload);
      }
      workload.hasCgroup = true;
      const { set, settled } = JSON.parse(this.kernel.records.get(`${manager}:${id}`) ?? '{}');
      if ('doubt' in reply || !set || !settled?.isEnforced || !this.hasRule(workload)) return;
      this.count('admitted start');
      this.admitted.add(workload);
    });
    this.watch(answered);
  }

  private giveUpHook(workload: ModelWorkload, why: string) {
    this.count(why);
    this.hooks.get(workload)?.abort();
    this.hooks.delete(workload);
    workload.hasCgroup = true;
  }

  private end(workload: ModelWorkload) {
    const { manager, id, start } = workload;
    if (
      this.admitted.delete(workload) &&
      totalPages(workload.shared) > 0 &&
      Object.keys(workload.shared).join() === workload.domains.join()
    ) {
      this.count('leftover');
      this.left.set(
        workload.workload,
        addPages(this.left.get(workload.workload) ?? {}, workload.shared),
      );
    }
    this.kernel.end(workload);
    if (manager === 'docker' || this.random.chance(this.faultRate)) return;
    const request = { manager, action: 'release', id, start, body: workload.workload };
    // One that comes late has a caller who has long given up.
    if (this.random.chance(this.faultRate))
      this.late.push(() => this.watch(this.process.agent.answer(request, AbortSignal.abort())));
    else this.watch(this.process.agent.answer(request, new AbortController().signal));
  }

  private deleteFiles() {
    this.trace.push('delete files');
    this.kernel.leftovers.clear();
    this.left.clear();
  }

  private async changeRules() {
    this.count('change of rule');
    for (const command of rules(this.random)) await this.command(command);
    for (const workload of this.admitted)
      if (!this.hasRule(workload)) this.admitted.delete(workload);
  }

  private hasRule({ workload }: ModelWorkload) {
    return (
      workload.startsWith('vm:') ||
      [...this.state.rules.values()].flat().some(({ match }) => match === workload)
    );
  }

  private restartAgent() {
    const isMoving = [...this.kernel.records.values()].some((text) =>
      text.includes('"applying":{'),
    );
    this.count(isMoving ? 'crash in a change' : 'crash');
    this.crash();
    for (const workload of [...this.hooks.keys()]) this.giveUpHook(workload, 'lost hook');
    this.boot();
  }

  private boot() {
    const process = { isAlive: true, passes: 0 } as Simulation['process'];
    const away = () => new UnreachableError('The ledger is away.');
    const call = <Value>(work: () => Promise<Value>, error: () => Error, onFault: () => unknown) =>
      new Promise<Value>((resolve, reject) => {
        const drop = () => reject(error());
        if (!process.isAlive) return drop();
        this.calls.push({
          drop,
          go: () => work().then(resolve, reject),
          fail: async () => (await onFault(), drop()),
        });
      });
    const service = {
      ...this.ledger,
      record: async () => ({ entries: {}, incidents: [] }),
      ask: (name, input) =>
        call(
          () => this.ledger.ask(name, input),
          away,
          () => this.count('lost read'),
        ),
      execute: (command, options) => {
        const write = () => this.command(command, this.ledger, options);
        return call(write, away, () => {
          const fault = this.random.pick(['lost write', 'lost acknowledgement']);
          this.count(fault);
          return fault === 'lost acknowledgement' && write();
        });
      },
    } as Service;
    const gate = (what: string) =>
      call(
        async () => void this.trace.push(`kernel: ${what}`),
        () => new RefusalError('EIO', 'systemctl failed.'),
        () => this.failKernel(what),
      );
    const kernel = this.kernel.portFor(gate, () => process.isAlive);
    this.bug?.({ service, kernel, admin: this.admin });
    const log = new AgentLog((_, line) => process.isAlive && this.trace.push(`agent: ${line}`));
    process.agent = new Agent(service, kernel, log, {
      host,
      interval: 5,
      heartbeat: 300,
      threshold: '16MiB',
      listens: true,
    });
    this.process = process;
  }

  /** If a change can be neither made nor undone, the workload is over its limit, and the agent says so. */
  private failKernel(what: string) {
    this.count('failed write to the kernel');
    for (const workload of this.admitted) {
      const { applying, failure } = JSON.parse(
        this.kernel.records.get(`${workload.manager}:${workload.id}`) ?? '{}',
      );
      if (applying && failure) this.admitted.delete(workload);
    }
    // Settings that cannot be taken back stay, as the agent's log says.
    if (what === 'restore')
      for (const id of this.kernel.unitSettings.keys())
        if (![...this.admitted].some((each) => each.id === id)) this.kernel.unitSettings.delete(id);
  }

  private async command(command: Command, service = this.admin, options?: object) {
    const answer = await service.execute(command, options);
    this.state = await this.latest();
    const steps = command.type === 'Transact' ? command.steps : [command];
    for (const step of answer.ok ? steps : []) {
      if (step.type === 'FinishMove' && step.asOf !== undefined)
        this.count(
          step.stayed ? 'partial move' : step.obstacle ? 'change given up' : 'change finished',
        );
      if (step.type === 'RecordUsage' && step.notices?.some(({ kind }) => kind === 'over-limit'))
        this.count('over-limit');
    }
    if (service === this.admin)
      this.trace.push(`operator: ${JSON.stringify(command).slice(0, 200)} ${answer.ok}`);
    return answer;
  }

  private watch(work: Promise<unknown>) {
    work.catch((error) => {
      if (!(error instanceof RefusalError)) this.failure ??= error;
    });
  }

  private count(what: string) {
    this.trace.push(`(${what})`);
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }
}
