import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { workloadAllocationsOn, type WorkloadStatus, workloadStatuses } from '@domainset/analysis';
import {
  type Guard,
  guardOf,
  type Host as HostState,
  type Mode,
  ownerOfWorkload,
} from '@domainset/domain';
import type { EventStore } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../../common/environment.js';
import { knownEvent } from '../../common/known-event.js';
import { Host, Read, TenantFilter } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { Moments } from '../../ledger/queries/moments.js';
import { Pictures } from '../pictures.js';

export interface HostStatus {
  readonly host: string;
  readonly mode: Mode;
  /** As the ledger has it. An agent's own `--guard` is not seen here. */
  readonly guard: Guard;
  /** `silent`: a report is overdue. `absent`: none has ever come. */
  readonly agent: 'reporting' | 'silent' | 'absent';
  readonly reportedAt?: string;
  /** Unless it is `current`, the workloads are those of `recordedUntil`. */
  readonly recording: 'current' | 'stopped' | 'absent';
  readonly recordedUntil?: string;
  readonly workloads: readonly WorkloadStatus[];
  /** The agent or the recording has stopped, or some workload is in trouble. */
  readonly trouble: boolean;
}

export class StatusQuery extends Read<HostStatus> {
  static readonly id = 'status';
  static readonly summary = 'Say whether a host and each of its workloads is protected';
  static readonly route = 'GET /v1/hosts/{host}/status';
  static readonly roles = EVERYONE;

  @Host() host!: string;
  @TenantFilter() tenant?: string;
}

@QueryHandler(StatusQuery)
export class StatusHandler implements IQueryHandler<StatusQuery> {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  async execute(query: StatusQuery): Promise<HostStatus> {
    const { host, tenant } = query;
    const { state } = await this.moments.replayed(query);
    const now = new Date(this.environment.now()).toISOString();
    const reader = await new Pictures(this.store, host).reader();
    // The host's clock may be a little ahead of ours.
    const at = reader && reader.head.time > now ? reader.head.time : now;
    const { picture, gap } = (await reader?.moment(at, true)) ?? {};
    const recording = !reader ? 'absent' : gap ? 'stopped' : 'current';
    const { mode } = state.settings;
    const workloads = workloadStatuses(
      picture?.workloads.filter((each) => tenant === undefined || each.tenant === tenant) ?? [],
      {
        host,
        mode,
        pageSize: state.pageSize,
        allocations: workloadAllocationsOn(state),
        notices:
          state.observation?.notices?.filter((it) => (tenant ?? it.tenant) === it.tenant) ?? [],
        hasRule: (workload) => ownerOfWorkload(state.rules, workload) !== undefined,
      },
    );
    const report = await this.lastReport(state, now);
    const isWorking = report.agent === 'reporting' && recording === 'current';
    const trouble = !isWorking || workloads.some((each) => each.trouble);
    const recordedUntil = reader?.head.time;
    return {
      host,
      mode,
      guard: guardOf(state.settings),
      ...report,
      recording,
      recordedUntil,
      workloads,
      trouble,
    };
  }

  private async lastReport(
    { name, observation }: HostState,
    now: string,
  ): Promise<Pick<HostStatus, 'agent' | 'reportedAt'>> {
    if (!observation) return { agent: 'absent' };
    const { time } = await knownEvent(this.store, name, observation.revision);
    const isOverdue = Date.parse(now) > Date.parse(time) + observation.validForSeconds * 1000;
    return { agent: isOverdue ? 'silent' : 'reporting', reportedAt: time };
  }
}
