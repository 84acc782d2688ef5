import {
  type Amount,
  type DomainSpec,
  exactBytes,
  isRefusal,
  nameDomains,
  parseHugePageSize,
  parsePoolCount,
  type Refusal,
  refuse,
  within,
} from '@domainset/domain';

/** A value for one domain or, with none named, for each that has memory. */
export interface OnDomains<Value> {
  readonly domain?: number;
  readonly value: Value;
}

/** Settings that an operator adds to the topology that a tool printed. */
export interface Overlay {
  readonly systemReserve?: readonly OnDomains<Amount>[];
  readonly hugePages?: readonly OnDomains<readonly [size: Amount, count: number]>[];
}

/** Reads `1GiB` or `0/1GiB`, and a count or an amount of such pages. */
export function readPoolCount(
  key: string,
  amount: string,
): NonNullable<Overlay['hugePages']>[number] | Refusal {
  const [, domain, text = key] = /^\s*(\d{1,9})\s*\/(.*)$/.exec(key) ?? [];
  const size = parseHugePageSize(text);
  if (isRefusal(size)) return size;
  const count = parsePoolCount(amount, size);
  if (isRefusal(count)) return count;
  return {
    domain: domain === undefined ? undefined : Number(domain),
    value: [exactBytes(size), count],
  };
}

/** Values for one domain override those for all. Both override the spec, unless `asDefaults`. */
export function overlaid(
  domains: readonly DomainSpec[],
  overlay: Overlay,
  { asDefaults = false } = {},
): DomainSpec[] | Refusal {
  const ids = domains.map(({ id }) => id);
  for (const key of ['systemReserve', 'hugePages'] as const) {
    const unknown = overlay[key]?.find(
      ({ domain }) => domain !== undefined && !ids.includes(domain),
    );
    if (!unknown) continue;
    const message = `the host has no domain ${unknown.domain}. It has ${nameDomains(ids)}.`;
    return within(key, refuse('EINVAL', message));
  }
  return domains.map((spec) => {
    const hasMemory = Number.parseFloat(spec.size) > 0;
    const valuesOf = <Value>(given: readonly OnDomains<Value>[] = []): Value[] =>
      [
        ...given.filter(({ domain }) => domain === undefined && hasMemory),
        ...given.filter(({ domain }) => domain === spec.id),
      ].map(({ value }) => value);
    const given = {
      systemReserve: valuesOf(overlay.systemReserve).at(-1),
      hugePages: Object.fromEntries(valuesOf(overlay.hugePages)),
    };
    const [under, over] = asDefaults ? [given, spec] : [spec, given];
    const hugePages = { ...under.hugePages, ...over.hugePages };
    return {
      ...spec,
      systemReserve: over.systemReserve ?? under.systemReserve,
      hugePages: Object.keys(hugePages).length > 0 ? hugePages : undefined,
    };
  });
}
