import { Document, type Node, Scalar } from 'yaml';
import { type AmountsByPool, compareText, exactBytes, orThrow, parsePool } from '@domainset/domain';
import type { DeclaredFleet, DeclaredHost, DeclaredTenant } from './declaration.js';

/** Sorted, with a line for each setting, so that it diffs well. */
export function writePartitions({ hosts }: DeclaredFleet): string {
  // Many tools still read YAML 1.1, in which `no` is false, so such names are quoted too.
  const document = new Document(undefined, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  const inline = (value: unknown): Node => document.createNode(value, { flow: true });
  const byPool = (amounts: AmountsByPool | undefined): Node | undefined =>
    amounts &&
    inline(
      new Map(Object.entries(amounts).map(([pool, amount]) => [orThrow(parsePool(pool)), amount])),
    );

  const tenant = (declared: DeclaredTenant): object => ({
    ...declared,
    domainLimits: byPool(declared.domainLimits),
    reservations: byPool(declared.reservations),
    workloads: declared.workloads?.map((rule) => inline({ ...rule, match: quoted(rule.match) })),
  });
  const host = ({
    pageSize,
    fallback,
    patience,
    mode,
    guard,
    domains,
    tenants = {},
  }: DeclaredHost): object => ({
    pageSize: pageSize && exactBytes(pageSize),
    fallback,
    patience: patience === null ? 'none' : patience && `${patience}s`,
    mode,
    guard,
    domains: domains?.map(inline),
    tenants: byName(tenants, tenant),
  });
  document.contents = document.createNode({ hosts: byName(hosts, host) });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}

function quoted(text: string): Scalar {
  return Object.assign(new Scalar(text), { type: Scalar.QUOTE_DOUBLE });
}

function byName<Value>(
  values: Readonly<Record<string, Value>>,
  write: (value: Value) => object,
): Map<string, object> {
  const entries = Object.entries(values).sort(([a], [b]) => compareText(a, b));
  return new Map(entries.map(([name, value]) => [name, write(value)]));
}
