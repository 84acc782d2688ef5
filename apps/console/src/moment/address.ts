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
export const incidentPath = (of: Record<'host' | 'id' | 'time', string>): string =>
  address(`${hostPath(of.host)}/incidents/${of.id}`, { at: of.time });
export const allocationPath = (of: Record<'host' | 'tenant' | 'allocation', string>): string =>
  `${hostPath(of.host)}${tenantPath(of.tenant)}/allocations/${of.allocation}`;

/** With `isUndoable`, Back returns to the address before. */
export function changeParameters(changes: Parameters, isUndoable = false): void {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  const next = address(location.pathname, { ...current, ...changes });
  const isNew = isUndoable && next !== address(location.pathname, current);
  history[isNew ? 'pushState' : 'replaceState'](null, '', next);
}

/** A page keeps its choices in the address, so that a link shows what its sender saw. */
export function useParameters(): Readonly<Record<string, string | undefined>> {
  return Object.fromEntries([...useSearchParams()[0]].filter(([, value]) => value !== ''));
}
