import { present } from '../../refusal.js';
import { domainsOf, type PageCounts, RunningCounts } from '../../values/page-counts.js';
import { smallestWaits, withNeedsOf } from '../needs.js';
import { unusedReservations } from '../room.js';
import { type Host, type MemoryObject, NO_QUOTA, type Tenant, type Thread } from '../state.js';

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
  private used?: RunningCounts;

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

  changeUse(tenant: TenantDraft, pages: PageCounts, sign: 1 | -1): void {
    const domains = domainsOf(pages);
    (this.used ??= new RunningCounts(this.host.used)).add(pages, sign, domains);
    tenant.use.add(pages, sign, domains);
  }

  /** Settles the draft, which can then be changed further. */
  finish(): Host {
    const { host } = this;
    if (this.used) host.used = this.used.finish();
    for (const draft of this.tenants.values()) this.store(draft.before, draft.finish());
    this.used = undefined;
    this.tenants.clear();
    return host;
  }

  private store(before: Tenant, after: Tenant): void {
    const { host } = this;
    const { name } = after;
    host.tenants = host.tenants.set(name, after);
    if (before.quota.reservations !== NO_QUOTA.reservations || after.quota !== before.quota) {
      const [was, is] = [unusedReservations(before), unusedReservations(after)];
      host.earmarked = new RunningCounts(host.earmarked).add(was, -1).add(is, 1).finish();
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
  private used?: RunningCounts;
  private copiedObjects?: Set<MemoryObject>;

  constructor(readonly before: Tenant) {
    this.tenant = { ...before };
  }

  /** Its `set` and `delete` work in place. */
  get allocations(): Tenant['allocations'] {
    return (this.tenant.allocations = this.tenant.allocations.asMutable());
  }

  thread(name: string): Thread {
    return present(this.tenant.threads.get(name), `thread ${name}`);
  }

  setThread(thread: Thread): void {
    this.tenant.threads = this.tenant.threads.set(thread.name, thread);
  }

  /** It can be changed in place, and so can its claims. */
  object(name: string): Writable<MemoryObject> {
    const object = present(this.tenant.objects.get(name), `object ${name}`);
    if (this.copiedObjects?.has(object)) return object;
    const copy = { ...object, claims: object.claims.clone() };
    (this.copiedObjects ??= new Set()).add(copy);
    this.tenant.objects = this.tenant.objects.set(name, copy);
    return copy;
  }

  get use(): RunningCounts {
    return (this.used ??= new RunningCounts(this.tenant.used));
  }

  finish(): Tenant {
    const { tenant } = this;
    tenant.allocations = tenant.allocations.asImmutable();
    if (this.used) tenant.used = this.used.finish();
    if (this.mustRecountWaits)
      tenant.smallestWaits = smallestWaits(tenant, tenant.waiters.values());
    return tenant;
  }
}
