import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { Read } from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { NAME } from '../../../shapes/rule.js';
import { WHEN } from '../../../shapes/rules.js';
import { Optional, Required } from '../../../shapes/shape.js';

export interface ResolvedTime {
  /** In UTC. A revision stays as it is. */
  readonly at: string;
}

export class TimeQuery extends Read<ResolvedTime> {
  static readonly id = 'time';
  static readonly summary = 'Say which instant a time such as 03:12 or "yesterday" means now';
  static readonly route = 'GET /v1/time';
  static readonly roles = EVERYONE;

  @Required(WHEN, 'The time, in any form that a query takes.') at!: string;
  @Optional(NAME, 'The host whose recording settles a time that could be on several days.')
  host?: string;
}

/** The dispatcher has converted the time, as it does for every query. */
@QueryHandler(TimeQuery)
export class TimeHandler implements IQueryHandler<TimeQuery> {
  execute({ at }: TimeQuery): Promise<ResolvedTime> {
    return Promise.resolve({ at });
  }
}
