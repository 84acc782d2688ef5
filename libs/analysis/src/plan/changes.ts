import {
  DEFAULT_GUARD,
  type Domain,
  formatBytes,
  formatIdList,
  formatPages,
  formatSeconds,
  type Host,
  inKeyOrder,
  type PolicyHolder,
  type Tenant,
  type WorkloadRule,
} from '@domainset/domain';
import { amountOf } from './declare.js';

/** One line of a plan, for people. Programs read the steps. */
export interface PlanChange {
  readonly action: 'add' | 'change' | 'remove';
  /** Such as `host`, `domain 2` or `tenant acme`. */
  readonly subject: string;
  /** Such as `limit 64 GiB -> 96 GiB`. */
  readonly details: readonly string[];
}

/** Labelled values of one subject. A number counts pages. */
type Traits = ReadonlyMap<string, string | number>;

/** Compares states rather than steps, so it shows the net effect, side effects included. */
export function changesBetween(before: Host, after: Host): PlanChange[] {
  const [was, is] = [subjectsOf(before), subjectsOf(after)];
  const isRebuilt = was.size > 0 && is.size > 0 && before.pageSize !== after.pageSize;
  const removed = [...was]
    .filter(([subject]) => isRebuilt || !is.has(subject))
    .map(([subject, traits]) => whole('remove', subject, traits, before.pageSize));
  const others = [...is].flatMap(([subject, traits]): PlanChange[] => {
    const old = isRebuilt ? undefined : was.get(subject);
    if (!old) return [whole('add', subject, traits, after.pageSize)];
    const details = differences(old, traits, after.pageSize);
    return details.length > 0 ? [{ action: 'change', subject, details }] : [];
  });
  return [...removed, ...others];
}

function subjectsOf(host: Host): Map<string, Traits> {
  if (host.status !== 'active') return new Map();
  return new Map([
    ['host', hostTraits(host)],
    ...[...host.domains.values()].map((each) => [`domain ${each.id}`, domainTraits(each)] as const),
    ...inKeyOrder(host.tenants).flatMap((tenant) => [
      [`tenant ${tenant.name}`, tenantTraits(tenant)] as const,
      ...(host.rules.get(tenant.name) ?? []).map(
        (rule) => [`${tenant.name}'s rule ${rule.match}`, ruleTraits(rule)] as const,
      ),
      ...holders(`${tenant.name}'s thread`, inKeyOrder(tenant.threads)),
      ...holders(`${tenant.name}'s object`, inKeyOrder(tenant.objects)),
    ]),
  ]);
}

function hostTraits({
  pageSize,
  settings: { fallback, patience, mode, guard = DEFAULT_GUARD },
}: Host): Traits {
  const traits = new Map([
    ['page size', formatBytes(pageSize)],
    ['fallback', fallback],
    ['mode', mode],
    ['guard', guard],
  ]);
  if (patience !== undefined) traits.set('patience', formatSeconds(patience));
  return traits;
}

function ruleTraits({ size, domainset, hugePages, cells, choose, pinned }: WorkloadRule): Traits {
  const terms = Object.entries({ size, domainset, 'huge pages': hugePages, cells, choose, pinned });
  return new Map(terms.flatMap(([label, value]) => (value ? [[label, `${value}`]] : [])));
}

function domainTraits(domain: Domain): Traits {
  const { pages, minFree, cpus, distances, hugePages = [], systemReserve, devices } = domain;
  const traits = new Map<string, string | number>([['size', pages]]);
  if (cpus.length > 0) traits.set('cpus', formatIdList(cpus));
  if (minFree > 0) traits.set('min free', minFree);
  if (distances) traits.set('distances', distances.join(' '));
  for (const { size, count } of hugePages) traits.set(`pages of ${formatBytes(size)}:`, `${count}`);
  if (systemReserve) traits.set('system reserve', systemReserve);
  if (devices) traits.set('devices', devices.join(' '));
  return traits;
}

function tenantTraits({ domainset, quota }: Tenant): Traits {
  const traits = new Map<string, string | number>([['domainset', domainset.text]]);
  if (quota.limit !== undefined) traits.set('limit', quota.limit);
  for (const [id, pages] of Object.entries(quota.domainLimits))
    traits.set(`limit on ${id}:`, pages);
  for (const [id, pages] of Object.entries(quota.reservations))
    traits.set(`reserved on ${id}:`, pages);
  return traits;
}

function holders(kind: string, all: readonly PolicyHolder[]): (readonly [string, Traits])[] {
  return all.flatMap(({ name, domainset }) =>
    domainset ? [[`${kind} ${name}`, new Map([['domainset', domainset.text]])] as const] : [],
  );
}

function whole(
  action: PlanChange['action'],
  subject: string,
  traits: Traits,
  pageSize: number,
): PlanChange {
  const details = [...traits].map(([label, value]) => `${label} ${formatValue(value, pageSize)}`);
  return { action, subject, details };
}

function differences(before: Traits, after: Traits, pageSize: number): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((label) => {
    const values = [before.get(label), after.get(label)];
    if (values[0] === values[1]) return [];
    // A reboot can change a domain's size too little to show when rounded, so print it exactly.
    const isClose = formatValue(values[0], pageSize) === formatValue(values[1], pageSize);
    const words = values.map((value) =>
      formatValue(value, pageSize, isClose ? amountOf : formatPages),
    );
    return [`${label} ${words.join(' -> ')}`];
  });
}

function formatValue(
  value: string | number | undefined,
  pageSize: number,
  format = formatPages,
): string {
  return typeof value === 'number' ? format(value, pageSize) : (value ?? 'none');
}
