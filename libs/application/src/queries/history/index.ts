import { Cache, Histories, Projector } from '@domainset/projections';
import type { QueryGroup } from '../group.js';
import { BisectHandler, BisectQuery } from './bisect.js';
import { BlameHandler, BlameQuery } from './blame.js';
import { DiffHandler, DiffQuery } from './diff.js';
import { HistoryHandler, HistoryQuery } from './history.js';
import { Periods } from './periods.js';
import { UsageHandler, UsageQuery } from './usage.js';

export type { Bisection, Crossing } from './bisect.js';
export type { Blame, BlamedAllocation, BlamedTenant } from './blame.js';
export type { Diff } from './diff.js';
export type { UsageDimension, UsageReport, UsageRow } from './usage.js';

/** How things changed over time. */
export const HISTORY = {
  queries: {
    diff: DiffQuery,
    history: HistoryQuery,
    usage: UsageQuery,
    blame: BlameQuery,
    bisect: BisectQuery,
  },
  providers: [
    {
      provide: Histories,
      inject: [Projector, Cache],
      useFactory: (projector: Projector, cache: Cache) => new Histories(projector, cache),
    },
    Periods,
    DiffHandler,
    HistoryHandler,
    UsageHandler,
    BlameHandler,
    BisectHandler,
  ],
} satisfies QueryGroup;
