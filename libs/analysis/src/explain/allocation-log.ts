import type { Host, Request, Tenant } from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import type { AllocationName, Lifetime, ReplayedHost } from '@domainset/projections';

/** Everything that the log says of one use of a name, unredacted. */
export interface AllocationLog {
  readonly name: AllocationName;
  readonly lifetime: Lifetime;
  /** The events at `lifetime.revisions`. */
  readonly events: readonly Logged[];
  readonly opening: Logged & { readonly data: Request };
  readonly last: Logged;
  /** The grant or migration that last placed its pages. */
  readonly placed?: Logged;
  /** The host and the tenant as they were when the request was decided. */
  readonly then: Host;
  readonly tenant: Tenant;
  /** The event that set the governing domainset. */
  readonly assignment: Logged;
  /** For a waiter that was served: the first event of the decision that made room. */
  readonly relief?: Logged;
  readonly now: ReplayedHost;
  /** The time asked about. If a revision was asked about, this is its event's time. */
  readonly time: string;
}
