import { Document, type Node } from 'yaml';
import { type AmountsByDomain, compareText, exactBytes } from '@domainset/domain';
import type { DeclaredFleet, DeclaredHost, DeclaredTenant } from './declaration.js';

/** Sorted, with a line for each setting, so that it diffs well. */
export function writePartitions({ hosts }: DeclaredFleet): string {
  // Many tools still read YAML 1.1, in which `no` is false, so such names are quoted too.
  const document = new Document(undefined, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  const inline = (value: unknown): Node => document.createNode(value, { flow: true });
  const byDomain = (amounts: AmountsByDomain | undefined): Node | undefined =>
    amounts && inline(new Map(Object.entries(amounts).map(([id, amount]) => [Number(id), amount])));

  const tenant = (declared: DeclaredTenant): object => ({
    ...declared,
    domainLimits: byDomain(declared.domainLimits),
    reservations: byDomain(declared.reservations),
  });
  const host = ({ pageSize, domains, tenants = {} }: DeclaredHost): object => ({
    pageSize: pageSize && exactBytes(pageSize),
    domains: domains?.map(inline),
    tenants: byName(tenants, tenant),
  });
  document.contents = document.createNode({ hosts: byName(hosts, host) });
  return document.toString({ lineWidth: 0 });
}

function byName<Value>(
  values: Readonly<Record<string, Value>>,
  write: (value: Value) => object,
): Map<string, object> {
  const entries = Object.entries(values).sort(([a], [b]) => compareText(a, b));
  return new Map(entries.map(([name, value]) => [name, write(value)]));
}
