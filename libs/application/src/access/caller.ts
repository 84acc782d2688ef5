/** Who is asking. `actor` is what the log records. */
export type Caller =
  | { readonly role: 'admin' | 'auditor'; readonly actor: string }
  | { readonly role: 'tenant'; readonly actor: string; readonly tenant: string }
  | { readonly role: 'agent'; readonly actor: string; readonly host: string };

/** The one tenant whose records the caller may see, or undefined if it may see them all. */
export function confinedTo(caller: Caller): string | undefined {
  return caller.role === 'tenant' ? caller.tenant : undefined;
}
