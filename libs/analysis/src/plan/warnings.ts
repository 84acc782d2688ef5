import { formatPages, type Host, inKeyOrder, strandedPages, totalPages } from '@domainset/domain';

/** What a plan does that is allowed, but may not be meant. */
export function warningsOf(before: Host, after: Host): string[] {
  const size = (pages: number): string => formatPages(pages, after.pageSize);
  const newly = <Item>(
    items: Item[],
    excess: (host: Host, item: Item) => number,
  ): [Item, string][] =>
    items
      .filter((item) => excess(after, item) > Math.max(0, excess(before, item)))
      .map((item) => [item, size(excess(after, item))]);
  const tenants = inKeyOrder(after.tenants).map(({ name }) => name);
  return [
    ...newly(tenants, stranded).map(
      ([name, amount]) =>
        `${amount} of ${name}'s memory is left outside its partition. ` +
        `Move it with "domainset migrate ${after.name} ${name}".`,
    ),
    ...newly(tenants, overLimit).map(
      ([name, amount]) => `${name} holds ${amount} more than its limit, and can get no more.`,
    ),
    ...newly([...after.domains.keys()], overCapacity).map(
      ([id, amount]) => `Domain ${id} is ${amount} smaller than what is held and reserved on it.`,
    ),
  ];
}

function stranded(host: Host, name: string): number {
  const tenant = host.tenants.get(name);
  return tenant ? totalPages(strandedPages(tenant, tenant.used)) : 0;
}

function overLimit(host: Host, name: string): number {
  const tenant = host.tenants.get(name);
  return tenant ? totalPages(tenant.used) - (tenant.quota.limit ?? Infinity) : 0;
}

function overCapacity({ domains, used, earmarked }: Host, id: number): number {
  return (used[id] ?? 0) + (earmarked[id] ?? 0) - (domains.get(id)?.pages ?? 0);
}
