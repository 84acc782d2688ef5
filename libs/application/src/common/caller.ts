export const ROLES = ['admin', 'auditor', 'tenant', 'agent'] as const;

export type Role = (typeof ROLES)[number];

/** A role, with the one tenant or host that it is confined to. */
export type Scope =
  | { readonly role: 'admin' | 'auditor' }
  | { readonly role: 'tenant'; readonly tenant: string }
  | { readonly role: 'agent'; readonly host: string };

/** Who is asking. `actor` is what the log records. */
export type Caller = Scope & { readonly actor: string };

/** The one tenant whose records the caller may see, or undefined if it may see them all. */
export function onlyTenantOf(caller: Caller): string | undefined {
  return caller.role === 'tenant' ? caller.tenant : undefined;
}

export function describeScope(scope: Scope): string {
  if (scope.role === 'tenant') return `tenant ${scope.tenant}`;
  return scope.role === 'agent' ? `the agent of ${scope.host}` : `an ${scope.role}`;
}
