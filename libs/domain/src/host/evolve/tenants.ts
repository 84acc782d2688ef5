import { domainsetOf } from '../../domainset/notation.js';
import { present } from '../../refusal.js';
import { claimsOf } from '../claims.js';
import type { EventData } from '../events.js';
import { newTenant, NO_QUOTA } from '../state.js';
import type { HostDraft } from './edit.js';

export function tenantAdmitted({ host }: HostDraft, data: EventData['TenantAdmitted']): void {
  const tenant = newTenant(data.tenant, domainsetOf(data.domainset), host.revision);
  host.tenants = host.tenants.set(data.tenant, tenant);
}

export function tenantRemoved(draft: HostDraft, { tenant }: EventData['TenantRemoved']): void {
  // Clearing the quota before `finish` releases its reservations.
  draft.tenant(tenant).tenant.quota = NO_QUOTA;
  draft.host.tenants = draft.finish().tenants.delete(tenant);
  draft.host.rules = draft.host.rules.delete(tenant);
}

export function objectCreated(draft: HostDraft, data: EventData['ObjectCreated']): void {
  const { object: name, stride, color } = data;
  const { tenant } = draft.tenant(data.tenant);
  tenant.objects = tenant.objects.set(name, { name, stride, color, end: 0, claims: claimsOf([]) });
  draft.host.objectsMade++;
}

export function policyAssigned(draft: HostDraft, data: EventData['PolicyAssigned']): void {
  const { revision } = draft.host;
  const owner = draft.tenant(data.tenant);
  const domainset = data.domainset === null ? undefined : domainsetOf(data.domainset);
  const policy = { domainset, assignedAt: domainset && revision };
  if (data.thread !== undefined) {
    owner.setThread({ ...owner.thread(data.thread), ...policy });
  } else if (data.object !== undefined) {
    Object.assign(owner.object(data.object), policy);
  } else {
    owner.tenant.domainset = present(domainset, 'a domainset');
    owner.tenant.assignedAt = revision;
  }
  owner.mustRecountWaits = true;
}
