import type { DomainSpec } from '../commands.js';
import type { AdmitTenant, Allocate, Free } from '../host/decide/rules.js';
import type { TestCommand } from './scenario.js';

// Shorthands for examples about the tenant acme, in pages.

export const tenant = 'acme';

/** Domain n has CPUs 2n and 2n+1. */
export function domains(...sizes: number[]): DomainSpec[] {
  return sizes.map((pages, id) => ({ id, size: `${pages}pages`, cpus: `${2 * id}-${2 * id + 1}` }));
}

export function register(...sizes: number[]): TestCommand {
  return { type: 'RegisterHost', domains: domains(...sizes) };
}

export function admit(domainset?: string, more: Partial<AdmitTenant> = {}): TestCommand {
  return { type: 'AdmitTenant', tenant, domainset, ...more };
}

export function allocate(pages: number, more: Partial<Allocate> = {}): TestCommand {
  return { type: 'Allocate', tenant, size: `${pages}pages`, ...more };
}

export function free(allocation: string, more: Partial<Free> = {}): TestCommand {
  return { type: 'Free', tenant, allocation, ...more };
}

export function assign(
  domainset: string | null,
  to: { thread?: string; object?: string } = {},
): TestCommand {
  return { type: 'AssignPolicy', tenant, domainset, ...to };
}
