import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { IncidentStory } from '@domainset/analysis';
import { EVERYONE } from '../../common/roles.js';
import { IncidentContexts } from './incident-contexts.js';
import { AboutIncident, IncidentSearch } from './incident-search.js';

export class ExplainIncidentQuery extends AboutIncident<IncidentStory> {
  static readonly id = 'explainIncident';
  static readonly summary = 'Explain who caused an incident, and what would have helped';
  static readonly route = 'GET /v1/incidents/{incident}/story';
  static readonly roles = EVERYONE;
}

@QueryHandler(ExplainIncidentQuery)
export class ExplainIncidentHandler implements IQueryHandler<ExplainIncidentQuery> {
  constructor(
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
    @Inject(IncidentContexts) private readonly contexts: IncidentContexts,
  ) {}

  async execute(query: ExplainIncidentQuery): Promise<IncidentStory> {
    const incident = await this.search.one(query);
    const subject = { context: query.context, tenant: query.tenant };
    return this.contexts.storyOf(
      subject,
      incident,
      await this.search.victimsAfter(subject, incident),
    );
  }
}
