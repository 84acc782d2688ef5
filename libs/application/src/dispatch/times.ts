import { Inject, Injectable } from '@nestjs/common';
import { orThrow } from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { parseWhen, type Recording } from '@domainset/text';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import type { Subject } from '../ledger/queries/moments.js';
import { Pictures } from '../recording/pictures.js';
import { WHEN } from '../shapes/rules.js';
import type { Field } from '../shapes/shape.js';

/** Converts a query's times to UTC against one reading of the clock, before its handler runs. */
@Injectable()
export class Times {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** The fields that name a time, in UTC. Revisions stay as they are. */
  async inUtc(query: Subject, fields: ReadonlyMap<string, Field>): Promise<object> {
    const now = this.environment.now();
    const recording = query.host === undefined ? undefined : this.recordingOf(query.host);
    const times: Record<string, string> = {};
    for (const { name, rule } of fields.values()) {
      const text: unknown = Reflect.get(query, name);
      if (rule !== WHEN || typeof text !== 'string') continue;
      const when = orThrow(await parseWhen(text, { now, recording, isEnd: name === 'to' }));
      if ('time' in when) times[name] = when.time;
    }
    return times;
  }

  private recordingOf(host: string): Recording {
    return async (at) => {
      const reader = await new Pictures(this.store, host).reader();
      return reader?.moment(at ?? reader.head.time) ?? {};
    };
  }
}
