import { ok } from 'node:assert';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Answer } from '@domainset/application';
import { type EventStore, openStore, StoreError } from '@domainset/event-store';
import { Snapshots } from '@domainset/projections';
import { Random } from '../../libs/domain/src/testing/index.js';
import { checkAnswers, checkDerived, checkFollower, replayLog } from './checks.js';
import { type Bug, type Instance, startInstance } from './instance.js';
import { Network, type Tally } from './network.js';
import { HOSTS, OPENING_COMMANDS, type Request, workload } from './workload.js';

const START = Date.parse('2026-03-01T00:00:00Z');
/** The last two share a file, as processes on one machine do. */
const CACHES = ['a.cache', 'b.cache', 'b.cache'];
/** No power is cut here, so waiting for a disk would prove nothing. */
const SCRATCH = existsSync('/dev/shm') ? '/dev/shm' : tmpdir();
const MOST_IN_FLIGHT = 6;
const MOST_STEPS = 50_000;

export interface SimulationOptions {
  /** Of an empty store. The default is a new SQLite file. */
  readonly address?: string;
  readonly bug?: Bug;
}

/** Gives a tally of what happened and the log's last position, or throws with the seed. */
export function simulate(seed: number, { address, bug }: SimulationOptions = {}) {
  return inScratchFolder(async (folder) => {
    const store = await openStore(address ?? join(folder, 'log.db'));
    const simulation = new Simulation(new Random(seed), store, folder, bug);
    // Long work yields by this clock, which would let the machine's load change the order of calls.
    performance.now = () => 0;
    try {
      await simulation.run();
      return { tally: simulation.tally, end: await store.end() };
    } catch (cause) {
      throw seedFailure(seed, cause as Error);
    } finally {
      Reflect.deleteProperty(performance, 'now');
      for (const instance of simulation.instances) instance.kill();
      await store.close();
    }
  });
}

export async function inScratchFolder<Value>(work: (folder: string) => Promise<Value>) {
  const folder = mkdtempSync(join(SCRATCH, 'domainset-simulation-'));
  return work(folder).finally(() => rmSync(folder, { recursive: true }));
}

export function seedFailure(seed: number, cause: Error) {
  const repeat = `npm run simulate -- --from ${seed} --seeds 1`;
  return new Error(`Seed ${seed} failed: ${cause.message}\nRepeat it: ${repeat}`, { cause });
}

interface Attempt {
  readonly request: Request;
  readonly instance: Instance;
  readonly from: number;
  answer?: Answer;
}

class Simulation {
  readonly tally: Tally = {};
  readonly instances: Instance[] = [];
  private readonly network: Network;
  private readonly requests: Request[];
  private readonly unsent: Request[];
  private attempts: Attempt[] = [];
  private readonly follower = {
    seen: [] as string[],
    after: '',
    on: undefined as Instance | undefined,
  };
  /** By host, the highest revision that anyone has been told of. */
  private readonly acknowledged = new Map<string, number>();
  private failure: unknown;
  private now = START;
  private ids = 0;

  constructor(
    private readonly random: Random,
    private readonly store: EventStore,
    private readonly folder: string,
    private readonly bug?: Bug,
  ) {
    this.network = new Network(store, random, (what) => this.count(what));
    this.requests = workload(random);
    this.unsent = [...this.requests];
  }

  async run() {
    for (const index of CACHES.keys()) await this.start(index);
    // The padding would be refused if it overtook its host's registration.
    for (const request of this.unsent.splice(0, OPENING_COMMANDS)) {
      await this.send(request);
      await this.stepWhile(() => this.attempts.length > 0);
    }
    this.follower.after = (await this.store.end())!;
    const followedFrom = this.follower.after;

    this.network.faultRate = this.random.pick([0.05, 0.15, 0.3]);
    await this.stepWhile(
      () => this.unsent.length + this.attempts.length > 0,
      () => this.act(),
    );
    this.network.faultRate = 0;
    await this.stepWhile(() => this.network.isBusy);

    const log = await replayLog(this.store);
    checkAnswers(this.requests, log);
    for (const { data } of [...log.values()].flatMap(({ events }) => events)) {
      if ('expired' in data) this.count('expiry');
    }
    const end = await this.store.end();
    let patience = 200;
    await this.stepWhile(
      () => this.follower.after !== end && patience-- > 0,
      async () => this.follow(),
    );
    await checkFollower(this.store, followedFrom, this.follower.seen);
    for (const instance of this.instances) {
      let checking = true;
      this.watch(checkDerived(instance, this.store, log).finally(() => (checking = false)));
      await this.stepWhile(() => checking);
    }
    this.count('snapshot', this.instances[0]!.application.get(Snapshots).marks(HOSTS[0]).length);
  }

  private async stepWhile(condition: () => boolean, act?: () => Promise<void>) {
    for (let steps = 0; condition(); steps++) {
      ok(steps < MOST_STEPS, 'the run is stuck');
      await act?.();
      await this.network.step();
      await this.collectAnswers();
      if (this.failure) throw this.failure;
    }
  }

  private async act() {
    const { random } = this;
    this.now += random.between(0, 100);
    if (random.chance(0.004)) await this.restart(random.between(0, CACHES.length - 1));
    this.follow();
    if (this.unsent.length > 0 && this.attempts.length < MOST_IN_FLIGHT && random.chance(0.3)) {
      await this.send(this.unsent.shift()!);
    }
    if (random.chance(0.02)) this.watch(this.readFleet(random.pick(this.instances)));
    if (random.chance(0.002)) {
      this.count('emptied cache');
      random.pick(this.instances).cache.clear();
    }
  }

  private async start(index: number) {
    const skew = this.random.between(-1_500, 1_500);
    const newId = () => `00000000-0000-4000-8000-${String(++this.ids).padStart(12, '0')}`;
    const environment = { now: () => this.now + skew, newId };
    const cache = join(this.folder, CACHES[index]!);
    this.instances[index] = await startInstance(this.network, cache, environment, this.bug);
  }

  private async restart(index: number) {
    this.count('restart');
    const dead = this.instances[index]!;
    dead.kill();
    for (const { instance, request } of this.attempts) if (instance === dead) this.doubt(request);
    this.attempts = this.attempts.filter(({ instance }) => instance !== dead);
    if (this.follower.on === dead) this.follower.on = undefined;
    if (this.random.chance(0.3)) rmSync(dead.cache.path, { force: true });
    await this.start(index);
  }

  private async send(request: Request) {
    const instance = this.random.pick(this.instances);
    const attempt: Attempt = { request, instance, from: await this.revisionOf(request) };
    this.attempts.push(attempt);
    this.watch(
      instance.service.execute(request.command).then((answer) => (attempt.answer = answer)),
    );
  }

  private async collectAnswers() {
    const answered = this.attempts.filter(({ answer }) => answer);
    this.attempts = this.attempts.filter(({ answer }) => !answer);
    for (const { request, instance, from, answer } of answered as Required<Attempt>[]) {
      const { host, requestId } = request.command;
      instance.port.attempts.delete(host);
      if (!answer.ok && answer.unreachable) {
        this.doubt(request);
        continue;
      }
      this.count(answer.ok ? 'success' : 'refusal');
      request.answers.push({ answer, from, to: await this.revisionOf(request) });
      this.acknowledged.set(
        host,
        Math.max(this.acknowledged.get(host) ?? -1, answer.revision ?? -1),
      );
      // The answer may be lost on its way to the client too.
      if (requestId && this.random.chance(this.network.faultRate)) this.unsent.push(request);
    }
  }

  /** A client may repeat only a command that has a requestId. */
  private doubt(request: Request) {
    request.inDoubt = true;
    if (request.command.requestId) this.unsent.unshift(request);
  }

  private async readFleet({ service }: Instance) {
    const before = new Map(this.acknowledged);
    for (const { host, revision } of await service.ask('hosts', {})) {
      ok(revision >= (before.get(host) ?? -1), `a query missed an acknowledged write to ${host}`);
    }
  }

  /** Subscribes again from the last event seen, whenever the subscription has dropped. */
  private follow() {
    const { follower } = this;
    if (follower.on) return;
    const { service } = (follower.on = this.random.pick(this.instances));
    const listen = async () => {
      for await (const { event, cursor } of await service.ask('follow', {
        after: follower.after,
      })) {
        follower.seen.push(event.hash);
        follower.after = cursor;
      }
    };
    this.watch(listen().finally(() => (follower.on = undefined)));
  }

  private watch(work: Promise<unknown>) {
    work.catch((error) => {
      if (!(error instanceof StoreError)) this.failure ??= error;
    });
  }

  private async revisionOf({ command }: Request) {
    return (await this.store.head(command.host))?.revision ?? -1;
  }

  private count(what: string, times = 1) {
    this.tally[what] = (this.tally[what] ?? 0) + times;
  }
}
