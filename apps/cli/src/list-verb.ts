import { either } from './either.js';
import { atOption, hostOption, type Parent, tenantOption, verb, type Verb } from './options.js';
import type { Session } from './session.js';

export interface Scope {
  readonly host?: string;
  readonly tenant?: string;
}

type ListFilter = Scope & { readonly at?: string };

export interface Listing<Item> {
  readonly name: string;
  readonly summary: string;
  readonly examples: string[];
  fetch(filter: ListFilter): Promise<readonly Item[]>;
  render(items: readonly Item[]): string;
}

/** Adds a verb that lists items across the fleet, optionally for one host or tenant. */
export function listVerb<Item>(parent: Parent, session: Session, listing: Listing<Item>): void {
  scopedVerb(parent, listing.name, listing.summary, listing.examples)
    .addOption(atOption())
    .action(async (namedHost, namedTenant, options) => {
      const { host, tenant } = scopeOf(namedHost, namedTenant, options);
      const at = await session.when(options.at);
      const items = await listing.fetch({ host, tenant, at });
      await session.show(items, () => listing.render(items), at);
    });
}

export function scopeOf(
  host: string | undefined,
  tenant: string | undefined,
  options: Scope,
): Scope {
  return {
    host: either('host', host, options.host),
    tenant: either('tenant', tenant, options.tenant),
  };
}

/** A verb that takes an optional host and tenant, as arguments or as options. See `scopeOf`. */
export function scopedVerb(
  ...given: Parameters<typeof verb>
): Verb<[string | undefined, string | undefined], Scope> {
  return verb(...given)
    .argument('[host]')
    .argument('[tenant]')
    .addOption(hostOption())
    .addOption(tenantOption());
}
