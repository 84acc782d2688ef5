import { Cache, Ledgers, Projector } from '@domainset/projections';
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
export type { History, HistoryBucket, HistoryMark, HistorySeries } from './history-answer.js';
export type {
  DomainDiff,
  FromTo,
  HostDiff,
  PolicyDiff,
  ShareDiff,
  TenantDiff,
} from './host-diff.js';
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
      provide: Ledgers,
      inject: [Projector, Cache],
      useFactory: (projector: Projector, cache: Cache) => new Ledgers(projector, cache),
    },
    Periods,
    DiffHandler,
    HistoryHandler,
    UsageHandler,
    BlameHandler,
    BisectHandler,
  ],
} satisfies QueryGroup;
