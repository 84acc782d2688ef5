import { type Role, ROLES } from './caller.js';

// Who may do something. Whatever it is, a tenant may name only itself, and an agent only its host.
export const ADMIN: readonly Role[] = ['admin'];
export const OPERATORS: readonly Role[] = ['admin', 'auditor'];
export const ADMIN_AND_TENANT: readonly Role[] = ['admin', 'tenant'];
export const ADMIN_AND_AGENT: readonly Role[] = ['admin', 'agent'];
export const WRITERS: readonly Role[] = ['admin', 'tenant', 'agent'];
export const ALL_BUT_AGENTS: readonly Role[] = [...OPERATORS, 'tenant'];
export const ALL_BUT_TENANTS: readonly Role[] = [...OPERATORS, 'agent'];
export const EVERYONE: readonly Role[] = ROLES;
