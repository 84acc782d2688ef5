import { RefusalError } from '@domainset/domain';
import {
  DamagedStreamError,
  eventsAfter,
  type EventStore,
  isOnChain,
  type Link,
  type Logged,
  STREAM_START,
} from '@domainset/event-store';
import { yieldToEventLoop } from '../yield.js';
import type { Cache, Sql } from './cache.js';
import {
  checkpointIn,
  type Head,
  HostRows,
  isUpToDate,
  type Projection,
  type Reading,
  schemaOf,
} from './host-rows.js';

export type { Head, Projection };

export type OnRevision = (revision: number) => void;

interface CatchUpOptions {
  /** Called with the number of events done, over all hosts. */
  readonly onEvents?: (done: number) => void;
  /** With this, a host whose log is damaged is passed over. */
  readonly onDamage?: (host: string, damage: DamagedStreamError) => void;
}

/** One hash chain for each host, from which rows are derived. */
export interface Chains<Item> {
  includes(host: string, link: Link): Promise<boolean>;
  after(host: string, link: Link, to?: number): AsyncIterable<readonly Item[]>;
}

/** The cache can be emptied under a reader, which then starts again. */
const MOST_ATTEMPTS = 5;

/** Brings projections up to date on demand, a host at a time, so that writers never pay for them. */
export class ChainProjector<Item extends Link> {
  constructor(
    private readonly chains: Chains<Item>,
    private readonly cache: Cache,
  ) {}

  /**
   * Reads rows that reflect every event of the host acknowledged before the call, or at least those
   * up to revision `to`. The reader is given the last revision that they reflect.
   */
  async read<Value>(
    projection: Projection<Item>,
    host: string,
    reader: (sql: Sql, reach: number) => Value,
    onRevision?: OnRevision,
    to?: number,
  ): Promise<Value> {
    const rows = new HostRows(this.cache, projection, host);
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const reached = await this.catchUp(host, [rows], onRevision, to);
      const answer = reached && rows.readFrom(reached, reader);
      if (!answer) continue;
      // Whoever moved the checkpoint on meanwhile may have been reading another log.
      const { value, checkpoint } = answer;
      if (checkpoint.hash === reached.hash) return value;
      if (await this.chains.includes(host, checkpoint)) return value;
    }
    throw keepsBeingEmptied(host);
  }

  /** Reads the rows as far as they reach, and writes none. Undefined if they are another log's. */
  async peek<Value>(
    projection: Projection<Item>,
    host: string,
    reader: (sql: Sql) => Value,
  ): Promise<Reading<Value> | undefined> {
    const found = new HostRows(this.cache, projection, host).readFrom(STREAM_START, reader);
    return found && (await this.chains.includes(host, found.checkpoint)) ? found : undefined;
  }

  /** Like `read`, for many hosts. Those that are already up to date share one transaction. */
  async readEach<Value>(
    projection: Projection<Item>,
    heads: readonly Head[],
    reader: (sql: Sql, host: string) => Value,
    options?: CatchUpOptions,
  ): Promise<Map<string, Value>> {
    const values = this.cache.read(schemaOf(projection), (sql) => {
      const current = heads.filter((head) => isUpToDate(sql, projection, head));
      return new Map(current.map(({ host }) => [host, reader(sql, host)]));
    });
    const behind = new Set(heads.filter(({ host }) => !values.has(host)));
    await visit(heads, behind, options, async ({ host, revision }, onRevision) => {
      const ofHost = (sql: Sql): Value => reader(sql, host);
      values.set(host, await this.read(projection, host, ofHost, onRevision, revision));
    });
    return values;
  }

  /** Reads the rows of many hosts in one statement. The reader is given the undamaged hosts. */
  async readAcross<Value>(
    projection: Projection<Item>,
    heads: readonly Head[],
    reader: (sql: Sql, hosts: string[]) => Value,
    onDamage: CatchUpOptions['onDamage'],
  ): Promise<Value> {
    const sound = new Map(heads.map((head) => [head.host, head]));
    const leaveOut: CatchUpOptions['onDamage'] = (host, damage) => {
      sound.delete(host);
      onDamage?.(host, damage);
    };
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      await this.catchUpAll([projection], [...sound.values()], { onDamage: leaveOut });
      const answer = this.cache.read(schemaOf(projection), (sql) => {
        const isReached = ({ host, revision }: Head): boolean =>
          checkpointIn(sql, projection, host).revision >= revision;
        return [...sound.values()].every(isReached) && { value: reader(sql, [...sound.keys()]) };
      });
      if (answer) return answer.value;
    }
    throw keepsBeingEmptied('the fleet');
  }

  /** Reads each event once for all projections. An up-to-date host costs one row of each. */
  async catchUpAll(
    projections: readonly Projection<Item>[],
    heads: readonly Head[],
    options?: CatchUpOptions,
  ): Promise<void> {
    const behind = projections.flatMap((projection) =>
      this.cache.read(schemaOf(projection), (sql) =>
        heads.filter((head) => !isUpToDate(sql, projection, head)),
      ),
    );
    await visit(heads, new Set(behind), options, async ({ host, revision }, onRevision) => {
      const all = projections.map((projection) => new HostRows(this.cache, projection, host));
      for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++)
        if (await this.catchUp(host, all, onRevision, revision)) return;
      throw keepsBeingEmptied(host);
    });
  }

  /** Gives the event that all the rows have reached, or nothing if some were emptied meanwhile. */
  private async catchUp(
    host: string,
    all: readonly HostRows<Item>[],
    onRevision?: OnRevision,
    to?: number,
  ): Promise<Link | undefined> {
    const links: Link[] = [];
    for (const rows of all) {
      const checkpoint = rows.checkpoint();
      const isSound = await this.chains.includes(host, checkpoint);
      if (!isSound) rows.erase();
      links.push(isSound ? checkpoint : STREAM_START);
    }
    let [link = STREAM_START] = links.sort((a, b) => a.revision - b.revision);
    for await (const events of this.chains.after(host, link, to)) {
      for (const rows of all) if (!rows.apply(link, events)) return undefined;
      link = events.at(-1) ?? link;
      onRevision?.(link.revision);
    }
    return link;
  }
}

/** The projector of the ledger's events. */
export class Projector extends ChainProjector<Logged> {
  constructor(store: EventStore, cache: Cache) {
    const chains: Chains<Logged> = {
      includes: (host, link) => isOnChain(store, host, link),
      after: (host, link, to) => eventsAfter(store, host, link, to),
    };
    super(chains, cache);
  }
}

/** Works on the hosts that are behind, and counts the events of all. */
async function visit(
  heads: readonly Head[],
  behind: ReadonlySet<Head>,
  { onEvents, onDamage }: CatchUpOptions = {},
  work: (head: Head, onRevision: OnRevision) => Promise<void>,
): Promise<void> {
  let done = 0;
  for (const head of heads) {
    if (behind.has(head)) {
      try {
        await work(head, (revision) => onEvents?.(done + revision + 1));
      } catch (error) {
        if (!onDamage || !(error instanceof DamagedStreamError)) throw error;
        onDamage(head.host, error);
      }
      await yieldToEventLoop();
    }
    done += head.revision + 1;
  }
}

function keepsBeingEmptied(host: string): RefusalError {
  return new RefusalError(
    'EAGAIN',
    `The cache for ${host} keeps being emptied. Give each store a cache of its own, and try again.`,
  );
}
