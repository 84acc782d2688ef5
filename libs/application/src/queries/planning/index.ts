import type { QueryGroup } from '../group.js';
import { DumpHandler, DumpQuery } from './dump.js';
import { ExportHandler, ExportQuery } from './export.js';
import { FitHandler, FitQuery } from './fit.js';
import { MainThreads } from './main-threads.js';
import { PlanHandler, PlanQuery } from './plan.js';
import { TopologyHandler, TopologyQuery } from './topology.js';

export type { DeclaredFleet } from '@domainset/text';
export type { DeclaredHost } from '@domainset/text';
export type { DeclaredTenant } from '@domainset/text';
export type { ExportFormat } from '@domainset/text';
export type { Topology } from '@domainset/text';
export type { PartitionExport } from './export.js';
export type { Fit, FitStrategy } from './fit.js';
export type { Plan } from './plan.js';

/** What should be, where it would go, and how other tools would say it. */
export const PLANNING = {
  queries: {
    plan: PlanQuery,
    dump: DumpQuery,
    fit: FitQuery,
    export: ExportQuery,
    topology: TopologyQuery,
  },
  providers: [PlanHandler, DumpHandler, FitHandler, MainThreads, ExportHandler, TopologyHandler],
} satisfies QueryGroup;
