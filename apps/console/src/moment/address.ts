import { useSearchParams } from 'wouter';

export type Parameters = Readonly<Record<string, string | number | undefined>>;

/** Empty parameters are left out, and times keep their colons so that a link reads well. */
export function address(path: string, parameters: Parameters = {}): string {
  const pairs = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [[name, String(value)]],
  );
  const query = new URLSearchParams(pairs).toString().replaceAll('%3A', ':');
  return query ? `${path}?${query}` : path;
}

export const hostPath = (host: string): string => `/hosts/${host}`;
export const tenantPath = (tenant: string): string => `/tenants/${tenant}`;
export const incidentPath = (of: Record<'host' | 'id', string>): string =>
  `${hostPath(of.host)}/incidents/${of.id}`;
export const allocationPath = (of: Record<'host' | 'tenant' | 'allocation', string>): string =>
  `${hostPath(of.host)}${tenantPath(of.tenant)}/allocations/${of.allocation}`;

export function changeParameters(changes: Parameters): void {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  history.replaceState(null, '', address(location.pathname, { ...current, ...changes }));
}

/** A page keeps its choices in the address, so that a link shows what its sender saw. */
export function useParameters(): Readonly<Record<string, string | undefined>> {
  return Object.fromEntries([...useSearchParams()[0]].filter(([, value]) => value !== ''));
}
