import { either } from './either.js';
import { atOption, hostOption, type Parent, tenantOption, verb, type Verb } from './options.js';
import type { Session } from './session.js';

export interface ListFilter {
  readonly host?: string;
  readonly tenant?: string;
  readonly at?: string;
}

export interface Listing<Item> {
  readonly name: string;
  readonly summary: string;
  readonly examples: string[];
  fetch(filter: ListFilter): Promise<readonly Item[]>;
  render(items: readonly Item[]): string;
}

/** A list across the fleet. The host and tenant that narrow it are arguments or options alike. */
export function listVerb<Item>(parent: Parent, session: Session, listing: Listing<Item>): void {
  filterVerb(parent, listing.name, listing.summary, listing.examples).action(
    async (namedHost, namedTenant, options) => {
      const { host, tenant } = scopeOf(namedHost, namedTenant, options);
      const at = await session.when(options.at);
      const items = await listing.fetch({ host, tenant, at });
      await session.show(items, () => listing.render(items), at);
    },
  );
}

/** The host and tenant of a `filterVerb`, from its arguments or its options. */
export function scopeOf(
  host: string | undefined,
  tenant: string | undefined,
  options: ListFilter,
): Pick<ListFilter, 'host' | 'tenant'> {
  return {
    host: either('host', host, options.host),
    tenant: either('tenant', tenant, options.tenant),
  };
}

export function filterVerb(
  ...given: Parameters<typeof verb>
): Verb<[string | undefined, string | undefined], ListFilter> {
  return verb(...given)
    .argument('[host]')
    .argument('[tenant]')
    .addOption(hostOption())
    .addOption(tenantOption())
    .addOption(atOption());
}
