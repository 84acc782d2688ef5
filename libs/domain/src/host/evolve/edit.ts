import { present } from '../../refusal.js';
import { addPages, type PoolCounts, subtractPages } from '../../values/page-counts.js';
import { byDomain } from '../../values/pool.js';
import { reindex } from '../indexes.js';
import { smallestWaits, withNeedsOf } from '../needs.js';
import { unusedReservations } from '../room.js';
import {
  type Allocation,
  type Host,
  type MemoryObject,
  NO_QUOTA,
  type Tenant,
  type Thread,
  type Waiter,
} from '../state.js';
import { outsideUse } from '../workloads.js';

type Writable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

/** The state after a change. The one before is left as it was, and shares all that is untouched. */
export function edit(host: Host, change: (draft: HostDraft) => void): Host {
  const draft = new HostDraft(host);
  change(draft);
  return draft.finish();
}

/**
 * A private copy of a host. Each part is copied when it is first touched and then changed in
 * place, so a fold of many events pays for one copy. Derived figures are settled at the end.
 */
export class HostDraft {
  host: Writable<Host>;
  private readonly tenants = new Map<string, TenantDraft>();
  /** Set by a report, and by any change to a workload's allocations. */
  mustRecountOutside = false;

  constructor(host: Host) {
    this.host = { ...host };
  }

  tenant(name: string): TenantDraft {
    let draft = this.tenants.get(name);
    if (!draft) {
      draft = new TenantDraft(present(this.host.tenants.get(name), `tenant ${name}`));
      this.tenants.set(name, draft);
    }
    return draft;
  }

  /** `change` is `addPages` or `subtractPages`. */
  changeUse({ tenant }: TenantDraft, change: typeof addPages, pages: PoolCounts): void {
    this.host.usedByPool = change(this.host.usedByPool, pages);
    tenant.usedByPool = change(tenant.usedByPool, pages);
  }

  /** Keeps the host's indexes in step with a request that comes, changes or goes. */
  reindex(
    { tenant }: TenantDraft,
    before?: Allocation | Waiter,
    after?: Allocation | Waiter,
  ): void {
    const { host } = this;
    if (before) host.indexes = reindex(host.indexes, 'remove', tenant.name, before);
    if (after) host.indexes = reindex(host.indexes, 'add', tenant.name, after);
    if ((before ?? after)?.workload !== undefined) this.mustRecountOutside = true;
  }

  /** Updates the derived figures and returns the host. The draft can still be changed after. */
  finish(): Host {
    const { host } = this;
    host.used = byDomain(host.usedByPool);
    for (const draft of this.tenants.values()) this.store(draft.before, draft.finish());
    if (this.mustRecountOutside) host.outside = outsideUse(host);
    this.mustRecountOutside = false;
    this.tenants.clear();
    return host;
  }

  private store(before: Tenant, after: Tenant): void {
    const { host } = this;
    const { name } = after;
    host.tenants = host.tenants.set(name, after);
    if (before.quota.reservations !== NO_QUOTA.reservations || after.quota !== before.quota) {
      const forOthers = subtractPages(host.earmarked, unusedReservations(before));
      host.earmarked = addPages(forOthers, unusedReservations(after));
    }
    if (before.waiters.size + after.waiters.size > 0) {
      const waiting = host.tenantsWaiting;
      host.tenantsWaiting = after.waiters.size > 0 ? waiting.add(name) : waiting.delete(name);
      host.needs = withNeedsOf(host.needs, before, after);
    }
  }
}

export class TenantDraft {
  readonly tenant: Writable<Tenant>;
  /** Set when a waiter leaves or a policy changes, after which any waiter may be the smallest. */
  mustRecountWaits = false;
  private copiedObjects?: Set<MemoryObject>;

  constructor(readonly before: Tenant) {
    this.tenant = { ...before };
  }

  /** A mutable map, whose `set` and `delete` work in place. */
  get allocations(): Tenant['allocations'] {
    return (this.tenant.allocations = this.tenant.allocations.asMutable());
  }

  thread(name: string): Thread {
    return present(this.tenant.threads.get(name), `thread ${name}`);
  }

  setThread(thread: Thread): void {
    this.tenant.threads = this.tenant.threads.set(thread.name, thread);
  }

  /** A private copy of the object, which can be changed in place, as can its claims. */
  object(name: string): Writable<MemoryObject> {
    const object = present(this.tenant.objects.get(name), `object ${name}`);
    if (this.copiedObjects?.has(object)) return object;
    const copy = { ...object, claims: object.claims.clone() };
    (this.copiedObjects ??= new Set()).add(copy);
    this.tenant.objects = this.tenant.objects.set(name, copy);
    return copy;
  }

  finish(): Tenant {
    const { tenant } = this;
    tenant.allocations = tenant.allocations.asImmutable();
    tenant.used = byDomain(tenant.usedByPool);
    if (this.mustRecountWaits)
      tenant.smallestWaits = smallestWaits(tenant, tenant.waiters.values());
    return tenant;
  }
}
