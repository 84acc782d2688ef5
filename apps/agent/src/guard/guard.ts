import {
  type GuardAction,
  type GuardLedger,
  type GuardState,
  type Habit,
  type Hold,
  isoTime,
  NEW_GUARD,
  stepGuard,
} from '@domainset/analysis';
import {
  type Guard as Level,
  type GuardFinding,
  guardOf,
  type IncidentFacts,
  type Picture,
  RECORDING,
  storable,
} from '@domainset/domain';
import type { KernelSample } from '../control/kernel.js';
import type { LedgerView } from '../decision/snapshot.js';
import type { AgentLog } from '../log.js';
import { refusalOf } from '../refusal-of.js';
import { type Machinery, pull } from './levers.js';

/** What outlasts the agent, so that its successor can act before the ledger has answered. */
interface Memory {
  readonly level?: Level;
  readonly ledger?: GuardLedger;
  readonly habits?: [string, Habit][];
  readonly holds?: [string, Hold][];
  readonly untold?: readonly IncidentFacts[];
}

const SAVE_SECONDS = 600;

/** Runs the guard's decision on each look, and carries it out. It never waits for the ledger. */
export class Guard {
  /** Those that hold now. */
  forecasts: readonly GuardFinding[] = [];
  /** The actions that the agent before had begun when it was killed. */
  readonly interrupted: readonly IncidentFacts[];
  /** An action is told of once the kernel has it. Until then it is saved, for a successor to tell. */
  private readonly untold = new Set<IncidentFacts>();
  private state: GuardState;
  private known: Pick<Memory, 'level' | 'ledger'>;
  private source?: LedgerView;
  private savedAt = -Infinity;

  /** Without `machinery` it only warns. `override` is this machine's own setting. */
  constructor(
    private readonly machinery: Machinery | undefined,
    private readonly log: AgentLog,
    private readonly onIncident: (incident: IncidentFacts) => void,
    private readonly override?: Level,
  ) {
    const memory = (machinery?.emergency.load() ?? {}) as Memory;
    const { habits, holds = [], untold = [], ...known } = memory;
    this.interrupted = untold;
    const relocated = holds.map(
      ([workload, hold]) => [workload, { ...hold, limited: undefined }] as const,
    );
    [this.known, this.state] = [
      known,
      { ...NEW_GUARD, habits: new Map(habits), holds: new Map(relocated) },
    ];
  }

  get isActing(): boolean {
    return this.level === 'rescue' || this.level === 'contain';
  }

  private get level(): Level {
    const level = this.override ?? guardOf({ guard: this.known.level });
    return this.machinery || level === 'off' ? level : 'warn';
  }

  /** Nothing stays slowed while no guard is there to end that. The next slows it again if need be. */
  release(): void {
    this.attempt(() => this.machinery?.emergency.lift());
  }

  consider(sample: KernelSample, now: number, view: LedgerView | undefined): void {
    const isNews = view !== undefined && view !== this.source;
    if (isNews)
      [this.source, this.known] = [view, { level: view.view.guard, ledger: ledgerOf(view) }];
    const { picture } = sample;
    const { ledger } = this.known;
    const { state, forecasts, warnings, actions } = stepGuard(this.state, {
      now,
      picture,
      level: this.level,
      ledger,
    });
    [this.state, this.forecasts] = [state, forecasts];
    for (const action of actions)
      void this.act(action, { sample, now, ledger }).then(() => this.save(now));
    for (const warning of warnings) this.onIncident(incidentOf(warning, picture));
    if (isNews || actions.length > 0 || now - this.savedAt >= SAVE_SECONDS) this.save(now);
  }

  private async act(action: GuardAction, look: Parameters<typeof pull>[1]): Promise<void> {
    const { cpuset, isUrgent, ...finding } = action;
    const incident = incidentOf(finding, look.sample.picture);
    try {
      // The kernel may block the write of a cap until its victim is dead.
      if (finding.lever === 'cap') this.onIncident(incident);
      else this.untold.add(incident);
      if (this.machinery) await pull(action, look, this.machinery);
      if (finding.lever !== 'cap') this.onIncident(incident);
    } catch (error) {
      this.log.warn(
        `The guard cannot ${finding.lever} ${finding.workload}. ${refusalOf(error).message}`,
      );
    } finally {
      this.untold.delete(incident);
    }
  }

  private save(now: number): void {
    const memory: Memory = {
      ...this.known,
      habits: [...this.state.habits],
      holds: [...this.state.holds],
      untold: [...this.untold],
    };
    this.savedAt = now;
    this.attempt(() => this.machinery?.emergency.save(memory));
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.log.trouble(refusalOf(error).message);
    }
  }
}

function ledgerOf({ view: { pageSize, domains, tenants }, grants }: LedgerView): GuardLedger {
  return { pageSize, domains, tenants, grants };
}

function incidentOf(finding: GuardFinding, { workloads }: Picture): IncidentFacts {
  const { domains, lever, limit } = finding;
  const { tenant, cgroup = '' } =
    workloads.find((each) => each.workload === finding.workload) ?? {};
  const workload = storable(finding.workload, RECORDING.nameLength);
  const kind = lever ? 'rescue' : limit === undefined ? 'domain-filling' : 'limit-nearing';
  return {
    kind,
    time: isoTime(Date.now()),
    domain: domains.length === 1 ? domains[0] : undefined,
    // A tenant sees the incidents whose victim is its own, and a domain's headroom is not for it to see.
    victim:
      kind === 'limit-nearing'
        ? { workload, tenant, cgroup: storable(cgroup, RECORDING.pathLength) }
        : undefined,
    guard: { ...finding, workload },
  };
}
