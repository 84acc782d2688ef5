import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { compareText, isName, RefusalError } from '@domainset/domain';
import {
  ACCESS_STREAM,
  DamagedStreamError,
  type EventStore,
  hostOfRecordingStream,
  type Link,
  RECORDING_CHAINS,
  RecordingChain,
} from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import { type Context, Read } from '../common/read.js';
import { OPERATORS } from '../common/roles.js';
import { Decisions } from '../maintenance/decisions.js';
import { headOf } from '../recording/archive.js';
import { forEachHost } from '../recording/incident-index.js';
import { TIME } from '../recording/request.js';
import { expected } from '../shapes/expected.js';
import { REVISION } from '../shapes/rules.js';
import { Optional, parsedBy, Required } from '../shapes/shape.js';

const STREAM = parsedBy({ type: 'string' }, (given) =>
  given === ACCESS_STREAM ||
  isName(given) ||
  (typeof given === 'string' && hostOfRecordingStream(given))
    ? given
    : expected("a stream's name", given),
);

const HASH = parsedBy({ type: 'string', pattern: '^[0-9a-fA-F]{64}$' }, (given) =>
  typeof given === 'string' && /^[0-9a-f]{64}$/i.test(given)
    ? given.toLowerCase()
    : expected('64 hexadecimal digits', given),
);

export class StreamHead {
  @Required(
    STREAM,
    `A host's name, ${ACCESS_STREAM}, or a part of a recording, such as db1/pictures.`,
  )
  stream!: string;
  @Required(REVISION, 'That of its last event.') revision!: number;
  @Required(HASH, 'The hash of that event.') hash!: string;
  @Optional(TIME, 'For pictures, the time by which retention counts its age.') time?: string;
}

/** Each head's hash covers its stream's whole history. Keep it apart from the store. */
export interface Checkpoint {
  readonly checkpoint: 1;
  readonly time: string;
  readonly heads: readonly StreamHead[];
  /** The heads of hosts' recordings. `verify` takes them among its `heads`. */
  readonly recordings?: readonly StreamHead[];
}

/** The last event of every stream, for a later `verify` to check the log against. */
export class CheckpointQuery extends Read<Checkpoint> {
  static readonly id = 'checkpoint';
  static readonly summary = "Give every stream's last hash";
  static readonly route = 'GET /v1/checkpoint';
  static readonly roles = OPERATORS;
}

@QueryHandler(CheckpointQuery)
export class CheckpointHandler implements IQueryHandler<CheckpointQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute({ context }: CheckpointQuery): Promise<Checkpoint> {
    const time = new Date(this.environment.now()).toISOString();
    const [fault] = await this.fleet.faults();
    if (fault) throw noCheckpoint(fault);
    const heads = [...(await this.soundHeads(context))]
      .map(([stream, link]) => ({ stream, ...link }))
      .sort((a, b) => compareText(a.stream, b.stream));
    if (heads.length === 0) {
      throw new RefusalError('ENOENT', 'There are no events to vouch for. Check the store.');
    }
    const recordings = await this.headsOfRecordings(heads);
    return { checkpoint: 1, time, heads, ...(recordings.length > 0 && { recordings }) };
  }

  private headsOfRecordings(hosts: readonly StreamHead[]): Promise<StreamHead[]> {
    const chains = hosts
      .filter(({ stream }) => stream !== ACCESS_STREAM)
      .flatMap(({ stream: host }) => RECORDING_CHAINS.map((name) => ({ host, name })));
    const refuse = (_: string, damage: DamagedStreamError): never => {
      throw noCheckpoint(damage);
    };
    return forEachHost(chains, refuse, async ({ host, name }) => {
      const head = await new RecordingChain(this.store, host, name).head();
      return head && headOf(head);
    });
  }

  /** Editing an event leaves its stored hash in place, so every chain is checked in full. */
  private async soundHeads({ signal }: Context): Promise<ReadonlyMap<string, Link>> {
    const decisions = new Decisions();
    try {
      for await (const records of this.store.readAll()) {
        signal?.throwIfAborted();
        for (const record of records) decisions.add(record);
      }
    } catch (error) {
      throw error instanceof DamagedStreamError ? noCheckpoint(error) : error;
    }
    const [unfinished] = decisions.unfinishedStreams();
    if (unfinished) throw noCheckpoint(unfinished);
    return decisions.heads;
  }
}

function noCheckpoint({ message }: { readonly message: string }): RefusalError {
  return new RefusalError('EIO', `No checkpoint was made. ${message}`);
}
