import type { DomainView } from '@domainset/application';
import type { WorkloadRule } from '@domainset/domain';
import type { Ground, Way } from '../holding/ways.js';

/** What a hook sends. deploy/hook.c says what `id` and `body` are for each manager. */
export interface HookEvent {
  readonly manager: string;
  readonly action: string;
  readonly id: string;
  readonly body: string;
}

/** With the use of each domain's pools. */
export interface HostGround extends Ground {
  readonly domains: readonly DomainView[];
}

/** What a workload asks for under its rule. */
export interface Need {
  /** As it would be put to the ledger if anything could be held. */
  readonly plain: Way;
  /** Best first. */
  readonly ways: readonly Way[];
}

/** Where a workload has been granted memory. */
export interface Berth {
  readonly domains: readonly number[];
  /** Those of these domains or, if they have none, of the nearest that has. */
  readonly cpus: readonly number[];
  /** The domains with the one that lends its CPUs. */
  readonly reach: readonly number[];
  /** Of ordinary memory. Absent if it was granted only huge pages. */
  readonly bytes?: number;
}

/** A workload that is starting, as its manager describes it. */
export interface Applicant {
  readonly workload: string;
  /** Undefined if nothing says how large it is. */
  need(rule: WorkloadRule, ground: HostGround): Promise<Need | undefined>;
  /** Holds it to its berth, through its manager. Gives what the manager is to read back. */
  confine(berth: Berth): Promise<string | undefined>;
  /** Takes off what an earlier start has left on it. */
  unconfine?(): Promise<void>;
}
