import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { GuardPlayer, type GuardReplay } from '@domainset/analysis';
import { type Gap, type Guard, GUARDS, RECORDING } from '@domainset/domain';
import { viewHost } from '@domainset/projections';
import { Host, Read } from '../../common/read.js';
import { OPERATORS } from '../../common/roles.js';
import { grantsOn } from '../../ledger/queries/drift/workload-grants.js';
import { Moments } from '../../ledger/queries/moments.js';
import { oneOf } from '../../shapes/rule.js';
import { WHEN } from '../../shapes/rules.js';
import { Optional, Required } from '../../shapes/shape.js';
import { listed } from '../incidents.js';
import { visitPeriod } from '../visit-period.js';
import { IncidentSearch } from './incident-search.js';
import { Recordings } from './recordings.js';

export interface GuardComparison extends GuardReplay {
  readonly host: string;
  readonly guard: Guard;
  readonly from: string;
  readonly to: string;
  readonly gaps: readonly Gap[];
}

export class WhatIfGuardQuery extends Read<GuardComparison> {
  static readonly id = 'whatifGuard';
  static readonly summary = "Play a host's recording through the guard";
  static readonly route = 'GET /v1/hosts/{host}/whatif-guard';
  static readonly roles = OPERATORS;

  @Host() host!: string;
  @Required(oneOf(GUARDS), 'What it may do.') guard!: Guard;
  @Optional(WHEN, "The period's start. The default is that of the recording.") from?: string;
  @Optional(WHEN, "The period's end. The default is now.") to?: string;
}

/** It goes by today's partitions, rules and grants, as it would if it were turned on today. */
@QueryHandler(WhatIfGuardQuery)
export class WhatIfGuardHandler implements IQueryHandler<WhatIfGuardQuery> {
  constructor(
    @Inject(Recordings) private readonly recordings: Recordings,
    @Inject(IncidentSearch) private readonly search: IncidentSearch,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  async execute(query: WhatIfGuardQuery): Promise<GuardComparison> {
    const { host, guard, context } = query;
    const { reader, from, to, signal } = await this.recordings.period(query);
    const today = await this.moments.replayed({ host, context });
    const player = new GuardPlayer(Date.parse(from), guard, {
      ...viewHost(today),
      grants: grantsOn(today.state),
    });
    const gaps = await visitPeriod(reader, { from, to, signal }, player);
    const found = await this.search.find(
      { host, context },
      { from, to, withoutEchoes: true },
      RECORDING.incidentsPerDay,
    );
    const incidents = found
      .map(listed)
      .filter(({ kind }) => ['oom-kill', 'domain-exhausted', 'rescue'].includes(kind));
    return { host, guard, from, to, gaps, ...player.result(incidents.reverse()) };
  }
}
