import type { HostView, Preview, TenantView } from '@domainset/application';
import { describePages } from '@domainset/client';
import { formatPages, totalPages } from '@domainset/domain';
import { pressureOn } from '../../ui/signals.js';

/** The side effects of a change that may surprise. */
export function cautionsOf({ before, after }: Preview): string[] {
  if (!before) return [];
  const pressures = after.domains.flatMap((domain) => {
    const [was, pressure] = [before.domains.find(({ id }) => id === domain.id), pressureOn(domain)];
    return pressure && was && domain.free < was.free
      ? `That leaves domain ${domain.id} ${pressure}.`
      : [];
  });
  return [...pressures, ...after.tenants.flatMap((tenant) => ofTenant(tenant, before))];
}

function ofTenant(now: TenantView, before: HostView): string[] {
  const { tenant, stranded, pages, limit = Infinity, pageSize } = now;
  const old = before.tenants.find((each) => each.tenant === tenant);
  if (!old) return [];
  return [
    totalPages(stranded) > totalPages(old.stranded) &&
      `That strands ${describePages(stranded, pageSize)} outside ${tenant}'s partition, until it is moved.`,
    pages > limit &&
      limit !== old.limit &&
      `${tenant} holds ${formatPages(pages - limit, pageSize)} more than that limit. Nothing is taken away, but new requests are denied.`,
  ].filter((text) => text !== false);
}
