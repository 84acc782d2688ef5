import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { advise, type HostAdvice, type IncidentStory, Profiler } from '@domainset/analysis';
import { LIMITS, quote, RECORDING, RefusalError } from '@domainset/domain';
import { Host, Read } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { Moments } from '../../ledger/queries/moments.js';
import { text } from '../../shapes/rule.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional } from '../../shapes/shape.js';
import { visitPeriod } from '../visit-period.js';
import { IncidentContexts } from './incident-contexts.js';
import { IncidentSearch } from './incident-search.js';
import { Recordings } from './recordings.js';

export interface Advice extends HostAdvice {
  readonly host: string;
  /** The revision that its steps are meant for. */
  readonly revision: number;
}

/** Each takes a reading of the two hours before it. */
const MOST_STORIES = 50;

export class AdviseQuery extends Read<Advice> {
  static readonly id = 'advise';
  static readonly summary = 'Rank what to change on a host, from its recording';
  static readonly route = 'GET /v1/hosts/{host}/advice';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Optional(WHEN, 'Only the recording from this time on.') from?: string;
  @Optional(text(2 * LIMITS.workloadLength, 1), 'Only the suggestion with this id.') only?: string;
}

@QueryHandler(AdviseQuery)
export class AdviseHandler implements IQueryHandler<AdviseQuery> {
  constructor(
    @Inject(Recordings) private readonly recordings: Recordings,
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
    @Inject(IncidentContexts) private readonly contexts: IncidentContexts,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: AdviseQuery): Promise<Advice> {
    const { host, context, only } = query;
    const { reader, from, to, signal } = await this.recordings.period(query);
    const profiler = new Profiler(Date.parse(from));
    await visitPeriod(reader, { from, to, signal }, profiler);
    const found = await this.search.find(
      { host, context },
      { from, to, withoutEchoes: true },
      RECORDING.incidentsPerDay,
    );
    const stories: IncidentStory[] = [];
    for (const stored of found
      .filter(({ data }) => data.kind === 'oom-kill' || data.kind === 'domain-exhausted')
      .slice(0, MOST_STORIES))
      stories.push(await this.contexts.storyOf({ context }, await this.search.whole(stored)));
    const { state } = await this.moments.replayed({ host, context });
    const advice = advise(state, profiler, stories, only);
    if (only !== undefined && advice.suggestions.length === 0)
      throw new RefusalError(
        'ENOENT',
        `${quote(only)} is not advised now. "domainset advise ${host}" lists what is.`,
      );
    return { host, revision: state.revision, ...advice };
  }
}
