import {
  type DomainSpec,
  FALLBACKS,
  GUARDS,
  isName,
  LIMITS,
  MODES,
  NAME_RULE,
  quote,
  within,
} from '@domainset/domain';
import { pastedLines, withoutPrompts } from '../files/paste.js';
import { fail } from '../files/refusals.js';
import { readYaml } from '../files/yaml-document.js';
import { Field } from '../files/yaml-field.js';
import { DOMAIN_LIST, readDomain, readPageSize } from '../topology/own-format.js';
import { toSpec } from '../topology/topology.js';
import {
  type DeclaredTenant,
  MAX_PARTITIONS_BYTES,
  MOST_DECLARED_HOSTS,
  type PartitionsFile,
  type WrittenHost,
} from './declaration.js';
import {
  isNone,
  readAmounts,
  readChoice,
  readDomainsetText,
  readPatience,
  readPoolCounts,
  readReserves,
  readRule,
  ruleItems,
} from './read-fields.js';

const YAML_LIMITS = { length: MAX_PARTITIONS_BYTES, tokens: 4_000_000 };
const OF_DOMAINS = ['minFree', 'systemReserve', 'hugePages'] as const;
const SETTINGS = ['fallback', 'patience', 'mode', 'guard'] as const;
const HOST_KEYS = ['from', 'domains', 'pageSize', ...OF_DOMAINS, ...SETTINGS, 'tenants'] as const;
const TENANT_KEYS = ['domainset', 'limit', 'domainLimits', 'reservations', 'workloads'] as const;

/** As in a Compose file, `x-` keys are ignored, and exist only to hold anchors. */
const EXTENSION = /^x-/i;

/** A template's unset variable must not quietly widen a tenant, or leave a topology unchecked. */
const NEVER_BLANK = /^(?:domainset|limit|from|fallback|patience|mode|guard)$/i;

/** Where each part of the declaration stands, however its keys were spelt. */
class FieldTree {
  private readonly below = new Map<string, FieldTree>();

  constructor(readonly field: Field) {}

  add(key: string, field: Field): FieldTree {
    const node = new FieldTree(field);
    this.below.set(key, node);
    return node;
  }

  /** The fields of a mapping that may be empty, each under its proper key. */
  fields<Key extends string>(
    keys: readonly Key[],
    ignored?: RegExp,
  ): Partial<Record<Key, FieldTree>> {
    if (this.field.value === null) return {};
    const fields = this.field.fields(keys, ignored);
    for (const [key, field] of this.field.entries('a mapping')) {
      if (field.value === null && NEVER_BLANK.test(key)) {
        field.fail(`${quote(key)} has no value. Give it one, or remove the key.`);
      }
    }
    const places = Object.entries(fields).map(([key, field]) => [
      key,
      this.add(key, field as Field),
    ]);
    return Object.fromEntries(places) as Partial<Record<Key, FieldTree>>;
  }

  nearest([key = '', ...rest]: readonly string[]): FieldTree {
    return this.below.get(key)?.nearest(rest) ?? this;
  }
}

export function readPartitions(text: string, source: string): PartitionsFile {
  const document = readYaml(withoutPrompts(pastedLines(text)).join('\n'), YAML_LIMITS);
  const root = new FieldTree(new Field(document, document.value, []));
  const { hosts } = root.fields(['hosts'], EXTENSION);
  if (!hosts) {
    fail('there are no hosts. List them under "hosts", as "domainset dump" does.', root.field.line);
  }
  return {
    hosts: new Map(readNamed(hosts, 'host', MOST_DECLARED_HOSTS, readHost)),
    locate: (refusal, path) => within(`${source}: line ${root.nearest(path).field.line}`, refusal),
  };
}

function readNamed<Value>(
  node: FieldTree,
  kind: string,
  most: number,
  read: (each: FieldTree) => Value,
): [string, Value][] {
  const entries = node.field.entries(`each ${kind}'s name as a key, with its settings below it`);
  if (entries.length > most) {
    fail(
      `there are ${entries.length} ${kind}s, and the limit is ${most}.`,
      node.field.line,
      'E2BIG',
    );
  }
  return entries.map(([name, field]) => {
    if (!isName(name)) field.fail(`${quote(name)} cannot be a ${kind}: ${NAME_RULE}.`);
    return [name, read(node.add(name, field))];
  });
}

function readHost(node: FieldTree): WrittenHost {
  const fields = node.fields(HOST_KEYS);
  const { from, domains, pageSize: size, minFree, systemReserve, hugePages, tenants } = fields;
  const { fallback, patience, mode, guard } = fields;
  if (from && domains) from.field.fail('give "from" or "domains", not both.');
  for (const key of from || domains ? [] : OF_DOMAINS) {
    fields[key]?.field.fail(`"${key}" needs "from" or "domains".`);
  }
  if (from) node.add('domains', from.field);
  const pageSize = size && readPageSize(size.field);
  return {
    pageSize,
    from: from?.field.scalar('the path of a topology file'),
    minFree: minFree?.field.amount(),
    systemReserve: systemReserve && readReserves(systemReserve.field),
    hugePages: hugePages && readPoolCounts(hugePages.field),
    fallback: fallback && readChoice(fallback.field, FALLBACKS),
    patience: patience && readPatience(patience.field),
    mode: mode && readChoice(mode.field, MODES),
    guard: guard && readChoice(guard.field, GUARDS),
    domains: domains && readDomainList(domains.field, pageSize),
    tenants:
      tenants &&
      Object.fromEntries(readNamed(tenants, 'tenant', LIMITS.tenantsPerHost, readTenant)),
  };
}

function readDomainList(field: Field, pageSize: number | undefined): DomainSpec[] {
  const items = field.items(DOMAIN_LIST);
  if (items.length === 0) field.fail('there are no domains. List at least one.');
  const seen = new Set<number>();
  return items.map((item) => {
    const domain = readDomain(item, pageSize);
    const { id, distances } = domain;
    if (seen.has(id)) item.fail(`domain ${id} is given twice. Keep one.`);
    seen.add(id);
    if (distances && distances.length !== items.length) {
      item.fail(`domain ${id} has ${distances.length} distances. Give one for each domain.`);
    }
    return toSpec(domain, distances);
  });
}

function readTenant(node: FieldTree): DeclaredTenant {
  const { domainset, limit, domainLimits, reservations, workloads } = node.fields(TENANT_KEYS);
  return {
    domainset: domainset && readDomainsetText(domainset.field),
    limit: limit && !isNone(limit.field) ? limit.field.amount() : undefined,
    domainLimits: domainLimits && readAmounts(domainLimits.field),
    reservations: reservations && readAmounts(reservations.field),
    workloads:
      workloads &&
      ruleItems(workloads.field).map((item) => {
        const rule = readRule(item);
        workloads.add(rule.match, item);
        return rule;
      }),
  };
}
