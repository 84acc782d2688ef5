import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import {
  beyond,
  DEFAULT_TOLERANCE,
  discrepanciesOf,
  type DriftFinding,
  findingOf,
  type HostDrift,
  overLimitFindings,
  ownersBy,
  silence,
  type TenantDrift,
  unmatchedPattern,
  withWorkloads,
  type WorkloadDrift,
} from '@domainset/analysis';
import {
  labelOf,
  NO_PAGES,
  type Observation,
  orThrow,
  toPages,
  totalPages,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { HostStates, type HostView } from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import { postdated, unlessDamaged } from '../../../common/doubts.js';
import { CLOCK_SKEW_MS, EVENT_STORE } from '../../../common/environment.js';
import { knownEvent } from '../../../common/known-event.js';
import {
  AcrossTenants,
  After,
  DEFAULT_PAGE_ITEMS,
  Limit,
  type Page,
} from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { AMOUNT, FLAG } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { Moments } from '../moments.js';
import { grantedTo, grantsOn, rulesOn } from './workload-grants.js';

/** Observed use beside the ledger, an item for each host. */
export class DriftQuery extends AcrossTenants<Page<HostDrift>> {
  static readonly id = 'drift';
  static readonly summary = 'Compare observed use with the ledger';
  static readonly route = 'GET /v1/drift';
  static readonly roles = EVERYONE;

  @Optional(AMOUNT, `Pass over an excess up to this size; ${DEFAULT_TOLERANCE} by default.`)
  tolerance?: string;
  @Optional(FLAG, 'Count a host that no agent has ever reported from as silent.')
  requireAgent?: boolean;
  @Limit() limit?: number;
  @After() after?: string;
}

@QueryHandler(DriftQuery)
export class DriftHandler implements IQueryHandler<DriftQuery> {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(EVENT_STORE) private readonly store: EventStore,
  ) {}

  async execute(query: DriftQuery): Promise<Page<HostDrift>> {
    const { limit = DEFAULT_PAGE_ITEMS, after = '' } = query;
    const clock = await this.moments.clock(query.at);
    const views = (await this.moments.views(query)).filter(
      ({ host, revision }) => host > after && revision >= 0,
    );
    const items: HostDrift[] = [];
    for (const view of views.slice(0, limit)) {
      query.context.signal?.throwIfAborted();
      const drift = await unlessDamaged(query, this.driftOf(query, view, clock ?? view.time));
      if (drift) items.push(drift);
    }
    return views.length > limit ? { items, next: views[limit - 1]?.host } : { items };
  }

  private async driftOf(query: DriftQuery, view: HostView, now: string): Promise<HostDrift> {
    const { host, revision, pageSize } = view;
    const about = { host, revision, pageSize };
    const own = onlyTenantOf(query.context.caller);
    // A tenant's view of a host leaves out the report, which covers everyone.
    const { observation } =
      own === undefined ? view : (await this.states.at(host, { revision })).state;
    if (!observation || view.status !== 'active') {
      return query.requireAgent && view.status === 'active'
        ? { ...about, status: 'silent', tenants: [], findings: [silence(host)] }
        : { ...about, status: 'unobserved', tenants: [], findings: [] };
    }

    const observedAt = await this.timeOf(view, observation);
    if (Date.parse(observedAt) > Date.parse(now) + CLOCK_SKEW_MS) {
      const effect = 'Its agent may have been silent for long.';
      query.context.onDoubt?.(postdated(host, observation.revision, observedAt, effect));
    }
    const due = Date.parse(observedAt) + observation.validForSeconds * 1000;
    const dueAt = new Date(due).toISOString();
    const only = own ?? query.tenant;
    const tenants = sideBySide(view, observation, only);
    const tolerance = orThrow(toPages(query.tolerance ?? DEFAULT_TOLERANCE, pageSize));
    const workloads = (await this.uncovered(view, observation)).filter(
      ({ tenant, excess }) => (only ?? tenant) === tenant && totalPages(excess) > tolerance,
    );
    const findings = await this.findings(view, observation, tenants, tolerance);
    const overLimit = overLimitFindings(observation, only);
    // A report counts all that such a workload could take as its use, which it need not hold yet.
    const holding = workloads.filter(({ workload }) =>
      overLimit.every((each) => !each.workloads?.map(labelOf).includes(workload)),
    );
    const found = [
      ...overLimit,
      ...withWorkloads(findings, holding, pageSize),
      ...unmatchedFindings(observation, only),
    ];
    const report = {
      ...about,
      observedAt,
      dueAt,
      tenants,
      ...(workloads.length > 0 && { workloads }),
    };
    if (now > dueAt) {
      return { ...report, status: 'silent', findings: [silence(host, dueAt), ...found] };
    }
    return { ...report, status: found.length > 0 ? 'drifted' : 'clean', findings: found };
  }

  /**
   * A finding must hold both now and when the report was made. Otherwise every program that ended
   * since would seem to use memory that it has freed.
   */
  private async findings(
    { host, revision, pageSize }: HostView,
    observation: Observation,
    tenants: readonly TenantDrift[],
    tolerance: number,
  ): Promise<DriftFinding[]> {
    const suspects = tenants.flatMap((use) => {
      const { domainset, granted, observed } = use;
      const holding = domainset === undefined ? undefined : { domainset, used: granted };
      return discrepanciesOf(observed, holding, tolerance).map((found) => ({ use, found }));
    });
    const then =
      suspects.length > 0 && observation.revision < revision
        ? (await this.states.at(host, { revision: observation.revision })).state
        : undefined;
    return suspects
      .filter(({ use, found }) => {
        if (!then) return true;
        const was = then.tenants.get(use.tenant);
        const holding = was && { domainset: was.domainset.text, used: was.used };
        const earlier = discrepanciesOf(use.observed, holding, tolerance);
        return earlier.some(({ kind }) => kind === found.kind);
      })
      .map(({ use, found }) => findingOf(use, found, pageSize));
  }

  /** What each reported workload uses beyond its own tenant's grants, both then and now. */
  private async uncovered(view: HostView, report: Observation): Promise<WorkloadDrift[]> {
    if (!report.workloads) return [];
    const { state: then } = await this.states.at(view.host, { revision: report.revision });
    const { state: now } = await this.states.at(view.host, { revision: view.revision });
    const ownerOf = ownersBy(rulesOn(now), grantsOn(now));
    return Object.entries(report.workloads)
      .map(([workload, use]) => {
        const tenant = ownerOf(workload);
        const [was, is] = [grantedTo(then, workload, tenant), grantedTo(now, workload, tenant)];
        return { workload, tenant, excess: beyond(beyond(use, was), beyond(is, was)) };
      })
      .sort((a, b) => totalPages(b.excess) - totalPages(a.excess));
  }

  private async timeOf(view: HostView, { revision }: Observation): Promise<string> {
    if (revision === view.revision) return view.time;
    return (await knownEvent(this.store, view.host, revision)).time;
  }
}

function unmatchedFindings({ unmatched = [] }: Observation, only?: string): DriftFinding[] {
  return unmatched
    .filter(({ tenant }) => only === undefined || tenant === only)
    .map(({ tenant, pattern }) => unmatchedPattern(tenant, pattern));
}

function sideBySide(view: HostView, { usage }: Observation, only?: string): TenantDrift[] {
  const admitted = new Map(view.tenants.map((each) => [each.tenant, each]));
  return Object.keys(usage)
    .filter((tenant) => only === undefined || tenant === only)
    .sort()
    .map((tenant) => ({
      tenant,
      domainset: admitted.get(tenant)?.domainset,
      granted: admitted.get(tenant)?.used ?? NO_PAGES,
      observed: usage[tenant] ?? NO_PAGES,
    }));
}
