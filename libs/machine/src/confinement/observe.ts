import { dirname, isAbsolute, relative } from 'node:path';
import { addPages as add, type DomainBytes, subtractPages as subtract } from '@domainset/domain';
import { Cgroup } from './cgroup.js';
import type { Machine } from './machine.js';

/** A cgroup that someone else manages, and the tenant whose use it is. */
export interface Mapping {
  readonly tenant: string;
  /** A path from the cgroup mount, in which `*` stands for any part of one name. */
  readonly pattern: string;
}

/** Cgroups that are known to be a tenant's, whatever the rules say. */
export interface Claims {
  /** Real use by tenant. */
  readonly usage: ReadonlyMap<string, DomainBytes>;
  /** The tenant of each cgroup, by the cgroup's path. */
  readonly cgroups: ReadonlyMap<string, string>;
  /** The mappings that matched no cgroup with memory statistics. */
  readonly unmatched: readonly Mapping[];
}

/** Only reads. If mappings nest, the innermost wins. If two match one cgroup, the first wins. */
export function observe(machine: Machine, mappings: readonly Mapping[]): Claims {
  const seen = new Map<string, { tenant: string; bytes: DomainBytes }>();
  const unmatched: Mapping[] = [];
  for (const mapping of mappings) {
    let matched = false;
    for (const cgroup of expand(machine.cgroupMount, mapping.pattern)) {
      const bytes = cgroup.residentBytes();
      if (bytes && !seen.has(cgroup.path)) seen.set(cgroup.path, { tenant: mapping.tenant, bytes });
      matched ||= bytes !== undefined;
    }
    if (!matched) unmatched.push(mapping);
  }

  const usage = new Map<string, DomainBytes>(mappings.map(({ tenant }) => [tenant, {}]));
  for (const [path, { tenant, bytes }] of seen) {
    usage.set(tenant, add(usage.get(tenant) ?? {}, bytes));
    let above = dirname(path);
    while (!seen.has(above) && above !== dirname(above)) above = dirname(above);
    const outer = seen.get(above)?.tenant;
    if (outer !== undefined) usage.set(outer, subtract(usage.get(outer) ?? {}, bytes));
  }
  // The files are not read at one instant, so a difference can dip below zero.
  for (const [tenant, bytes] of usage) {
    usage.set(tenant, Object.fromEntries(Object.entries(bytes).filter(([, count]) => count > 0)));
  }
  const cgroups = new Map([...seen].map(([path, { tenant }]) => [path, tenant]));
  return { usage, cgroups, unmatched };
}

/** Takes a path as `systemctl show -p ControlGroup` prints it, or with the mount before it. */
function expand(mount: string, pattern: string): Cgroup[] {
  const path =
    isAbsolute(pattern) && pattern.startsWith(mount) ? relative(mount, pattern) : pattern;
  let found = [new Cgroup(mount)];
  for (const part of path.split('/').filter((each) => each !== '' && each !== '.')) {
    const literal = part.split(/\*+/).map((text) => text.replace(/\W/g, '\\$&'));
    const name = new RegExp(`^${literal.join('.*')}$`);
    found = found.flatMap((cgroup) => cgroup.children().filter((child) => name.test(child.name)));
  }
  return found;
}
