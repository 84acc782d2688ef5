import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { IncidentStory } from '@domainset/analysis';
import { isRefusal } from '@domainset/domain';
import { parseOomReports } from '@domainset/text';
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
    const { report: text = '', footage, ...incident } = await this.search.one(query);
    const now = Date.parse(incident.time);
    const reports = await parseOomReports(new TextEncoder().encode(text), 'The report', { now });
    const { pid } = incident.victim ?? {};
    const report = isRefusal(reports)
      ? undefined
      : (reports.findLast((each) => each.pid === pid) ?? reports.at(-1));
    const followedBy = await this.search.victimsAfter(
      { context: query.context, tenant: query.tenant },
      incident,
    );
    return this.contexts.story(query, incident, { report, footage, followedBy });
  }
}
