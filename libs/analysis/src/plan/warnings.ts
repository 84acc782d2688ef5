import {
  formatPages,
  grantablePages,
  type Host,
  inKeyOrder,
  isRefusal,
  pagesOn,
  type Pool,
  poolSize,
  poolsOn,
  quote,
  readRequest,
  strandedPages,
  totalPages,
} from '@domainset/domain';
import { quotaCaveats } from './caveats.js';
import { effectsOnRunning } from './running.js';

/** Used to check a rule that has no size of its own. */
const ANY_SIZE = '16TiB';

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
  const known = new Set(caveatsOf(before));
  return [
    ...newly(tenants, stranded).map(
      ([name, amount]) =>
        `${amount} of ${name}'s memory is left outside its partition. ` +
        `Move it with "domainset migrate ${after.name} ${name}".`,
    ),
    ...newly(tenants, overLimit).map(
      ([name, amount]) => `${name} holds ${amount} more than its limit, and can get no more.`,
    ),
    ...newly(poolsIn(after), overCapacity).map(
      ([pool, amount]) =>
        `${typeof pool === 'number' ? 'Domain' : 'The pool'} ${pool} is ${amount} smaller than what is held and reserved on it.`,
    ),
    ...poolsIn(before)
      .filter(
        (pool) =>
          typeof pool === 'string' && after.status === 'active' && poolSize(after, pool) === 0,
      )
      .map(
        (pool) => `The pool ${pool} goes. If the machine still has it, declare it in "hugePages".`,
      ),
    ...caveatsOf(after).filter((caveat) => !known.has(caveat)),
    ...effectsOnRunning(before, after),
  ];
}

function poolsIn({ domains }: Host): Pool[] {
  return [...domains.values()].flatMap(poolsOn);
}

function caveatsOf(host: Host): string[] {
  return inKeyOrder(host.tenants).flatMap((tenant) => [
    ...quotaCaveats(host, tenant.name, tenant.domainset, tenant.quota),
    ...(host.rules.get(tenant.name) ?? []).flatMap((rule) => {
      const request = readRequest(host, tenant, { ...rule, size: rule.size ?? ANY_SIZE });
      return isRefusal(request)
        ? `${tenant.name}'s rule ${quote(rule.match)} can no longer be met: ${request.message}`
        : [];
    }),
  ]);
}

function stranded(host: Host, name: string): number {
  const tenant = host.tenants.get(name);
  return tenant ? totalPages(strandedPages(tenant, tenant.used)) : 0;
}

function overLimit(host: Host, name: string): number {
  const tenant = host.tenants.get(name);
  return tenant ? totalPages(tenant.used) - (tenant.quota.limit ?? Infinity) : 0;
}

function overCapacity(host: Host, pool: Pool): number {
  return (
    pagesOn(host.usedByPool, pool) + pagesOn(host.earmarked, pool) - grantablePages(host, pool)
  );
}
