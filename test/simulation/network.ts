import { setImmediate } from 'node:timers/promises';
import { type EventStore, type NewRecord, StoreError } from '@domainset/event-store';
import type { Random } from '../../libs/domain/src/testing/index.js';

/** The product's longest wait between two calls to a store is one turn of the event loop. */
const TURNS_TO_SETTLE = 3;
/** After ten lost races a writer sleeps for a random time, which no seed could repeat. */
const MOST_LOST_RACES = 6;
const PAGE_RECORDS = 200;

interface Call {
  /** Undefined once nobody waits for the answer. */
  from: Port | undefined;
  readonly kind: 'append' | 'read' | 'subscription';
  readonly run: () => Promise<unknown>;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: Error) => void;
}

export type Tally = Record<string, number>;

/** Holds every call to the real store, and lets them through one at a time, as the seed says. */
export class Network {
  faultRate = 0;
  private calls: Call[] = [];
  private readonly dead = new Set<Port>();

  constructor(
    readonly store: EventStore,
    private readonly random: Random,
    readonly count: (what: string) => void,
  ) {}

  send<Value>(from: Port, kind: Call['kind'], run: () => Promise<Value>) {
    return new Promise<Value>((resolve, reject) => {
      if (this.dead.has(from)) return;
      this.calls.push({ from, kind, run, resolve: resolve as Call['resolve'], reject });
    });
  }

  /** Its process has died. An append that was on its way may still arrive. */
  cut(port: Port) {
    this.dead.add(port);
    this.calls = this.calls.filter(({ from, kind }) => from !== port || kind === 'append');
    for (const call of this.calls) if (call.from === port) call.from = undefined;
  }

  /** Subscriptions never end, so they do not count. */
  get isBusy() {
    return this.calls.some(({ kind }) => kind !== 'subscription');
  }

  async step() {
    const starved = this.calls.find(({ from }) => from?.isStarved)?.from;
    const eligible = this.calls.filter(({ from }) => !starved || from === starved);
    if (eligible.length > 0) {
      const call = this.random.pick(eligible);
      this.calls.splice(this.calls.indexOf(call), 1);
      await this.deliver(call);
    }
    for (let turn = 0; turn < TURNS_TO_SETTLE; turn++) await setImmediate();
  }

  private async deliver(call: Call) {
    if (!call.from) return void (await call.run());
    const rate = this.faultRate * (call.kind === 'read' ? 0.1 : 1);
    if (!this.random.chance(rate)) return call.run().then(call.resolve, call.reject);
    const fault = {
      append: this.random.pick(['lost acknowledgement', 'late append', 'lost append']),
      read: 'read timeout',
      subscription: 'dropped subscription',
    }[call.kind];
    this.count(fault);
    if (fault === 'lost acknowledgement') await call.run();
    if (fault === 'late append') this.calls.push({ ...call, from: undefined });
    call.reject(new StoreError(`Simulated: ${fault}.`));
  }
}

/** One process's connection to the store. */
export class Port implements EventStore {
  readonly label = 'the simulated store';
  /** By host, the attempts to commit since its last answer. */
  readonly attempts = new Map<string, number>();
  private readonly store: EventStore;

  constructor(private readonly network: Network) {
    this.store = network.store;
  }

  get recordings() {
    return this.store.recordings;
  }

  get isStarved() {
    return [...this.attempts.values()].some((attempts) => attempts > MOST_LOST_RACES);
  }

  async append(records: readonly NewRecord[]) {
    this.noteAttempt(records[0]!.stream);
    const outcome = await this.network.send(this, 'append', () => this.store.append(records));
    if (outcome === 'conflict') this.network.count('conflict');
    return outcome;
  }

  head(stream: string) {
    this.noteAttempt(stream);
    return this.network.send(this, 'read', () => this.store.head(stream));
  }

  read: EventStore['read'] = (stream, range) =>
    this.paged('read', () => this.store.read(stream, range));

  readAll: EventStore['readAll'] = (after) => this.paged('read', () => this.store.readAll(after));

  readAllBackwards: EventStore['readAllBackwards'] = (before) =>
    this.paged('read', () => this.store.readAllBackwards(before));

  async *follow(after: string | undefined) {
    for (;;) {
      for await (const page of this.paged('subscription', () => this.store.readAll(after))) {
        yield page;
        after = page.at(-1)!.position;
      }
    }
  }

  end = () => this.network.send(this, 'read', () => this.store.end());

  changesSince: EventStore['changesSince'] = (position) =>
    this.network.send(this, 'read', () => this.store.changesSince(position));

  close = async () => this.network.cut(this);

  private noteAttempt(host: string) {
    this.attempts.set(host, (this.attempts.get(host) ?? 0) + 1);
  }

  /** Other calls may come between two pages, and a read may fail half-way. */
  private async *paged<Item>(kind: Call['kind'], read: () => AsyncIterable<readonly Item[]>) {
    const items = await this.network.send(this, kind, () => collect(read()));
    for (let at = 0; at < items.length; at += PAGE_RECORDS) {
      if (at > 0) await this.network.send(this, kind, async () => undefined);
      yield items.slice(at, at + PAGE_RECORDS);
    }
  }
}

export async function collect<Item>(pages: AsyncIterable<readonly Item[]>) {
  const items: Item[] = [];
  for await (const page of pages) for (const item of page) items.push(item);
  return items;
}
