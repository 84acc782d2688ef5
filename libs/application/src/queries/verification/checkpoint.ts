import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { RefusalError } from '@domainset/domain';
import { ACCESS_STREAM, type EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../environment.js';
import { expected, NAME, type Rule } from '../../shapes/rule.js';
import { REVISION } from '../../shapes/rules.js';
import { Required } from '../../shapes/shape.js';
import { Read } from '../read.js';

const STREAM: Rule<string> = {
  schema: { type: 'string' },
  read: (value) => (value === ACCESS_STREAM ? value : NAME.read(value)),
};

const HASH: Rule<string> = {
  schema: { type: 'string', pattern: '^[0-9a-fA-F]{64}$' },
  read: (value) =>
    typeof value === 'string' && /^[0-9a-f]{64}$/i.test(value)
      ? value.toLowerCase()
      : expected('64 hexadecimal digits', value),
};

export class StreamHead {
  @Required(STREAM, `A host's name, or ${ACCESS_STREAM}.`) stream!: string;
  @Required(REVISION, 'That of its last event.') revision!: number;
  @Required(HASH, 'The hash of that event.') hash!: string;
}

/** Each head's hash stands for its stream's whole history. It helps only if it is kept elsewhere. */
export interface Checkpoint {
  readonly checkpoint: 1;
  readonly time: string;
  readonly heads: readonly StreamHead[];
}

/** The last event of every stream, for a later `verify` to hold the log to. */
export class CheckpointQuery extends Read<Checkpoint> {}

@QueryHandler(CheckpointQuery)
export class CheckpointHandler implements IQueryHandler<CheckpointQuery> {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute({ context }: CheckpointQuery): Promise<Checkpoint> {
    const time = new Date(this.environment.now()).toISOString();
    const streams = [...(await this.store.changesSince(undefined)).heads.keys()].sort();
    if (streams.length === 0) {
      throw new RefusalError('ENOENT', 'There are no events to vouch for. Check the store.');
    }
    const heads: StreamHead[] = [];
    for (const stream of streams) {
      context.signal?.throwIfAborted();
      const last = await this.store.head(stream);
      if (last) heads.push({ stream, revision: last.revision, hash: last.hash });
    }
    return { checkpoint: 1, time, heads };
  }
}
