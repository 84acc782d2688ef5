import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { isoTime, type Period } from '@domainset/analysis';
import { compareText, LIMITS } from '@domainset/domain';
import {
  type Account,
  ALL,
  jointPeaks,
  type Movement,
  type Pausable,
} from '@domainset/projections';
import { onlyTenantOf } from '../../../common/caller.js';
import {
  After,
  DEFAULT_PAGE_ITEMS,
  HostFilter,
  Limit,
  type Page,
  Read,
  TenantFilter,
} from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { listOf, oneOf } from '../../../shapes/rule.js';
import { Optional } from '../../../shapes/shape.js';
import { readCursor } from './cursor.js';
import { From, Periods, To } from './periods.js';

const DIMENSIONS = ['tenant', 'host', 'domain'] as const;

export type UsageDimension = (typeof DIMENSIONS)[number];

/** Rows that held nothing are left out. */
export interface UsageReport extends Page<UsageRow> {
  readonly from: string;
  readonly to: string;
}

export interface UsageRow {
  readonly tenant?: string;
  readonly host?: string;
  readonly domain?: number;
  /** Exact, in decimal digits. Those of adjacent periods add up to that of the whole. */
  readonly byteMilliseconds: string;
  /** The same, rounded to nine decimals. */
  readonly gibHours: number;
  /** The part of that which was in huge pages, if any was. */
  readonly hugeGibHours?: number;
  /** The most held at once, and when that was first reached. */
  readonly peakBytes: number;
  readonly peakAt: string;
}

/** Memory held over time, for chargeback. */
export class UsageQuery extends Read<UsageReport> {
  static readonly id = 'usage';
  static readonly summary = 'Total what tenants held over a period';
  static readonly route = 'GET /v1/usage';
  static readonly roles = EVERYONE;

  @HostFilter() host?: string;
  @TenantFilter() tenant?: string;
  @From() from?: string;
  @To() to?: string;
  @Optional(
    listOf(oneOf(DIMENSIONS), 1, DIMENSIONS.length),
    'What gets a row of its own; tenant by default. Domain implies host.',
  )
  by?: UsageDimension[];
  @Limit() limit?: number;
  @After() after?: string;
}

interface Meter extends Pick<UsageRow, UsageDimension> {
  readonly opening: number;
  readonly closing: number;
  readonly area: bigint;
  readonly hugeArea: bigint;
  readonly peak: number;
  readonly peakTime: number;
}

type Measure = Omit<Meter, 'hugeArea'>;

const GIB_HOUR = 2n ** 30n * 3_600_000n;
const DECIMALS = 10n ** 9n;

@QueryHandler(UsageQuery)
export class UsageHandler implements IQueryHandler<UsageQuery> {
  constructor(@Inject(Periods) private readonly periods: Periods) {}

  execute(query: UsageQuery): Promise<UsageReport> {
    const { context, host, from, by = ['tenant'], limit = DEFAULT_PAGE_ITEMS } = query;
    const tenant = onlyTenantOf(context.caller) ?? query.tenant;
    // The cursor holds the first page's "now", so that all pages are of one period.
    const [now, after = ''] = readCursor(query.after);
    const to = query.to ?? (now === undefined ? undefined : isoTime(now));
    return this.periods.readInSlices({ context, host, tenant, from, to }, function* (period) {
      const acrossHosts = !by.includes('host') && !by.includes('domain');
      const meters = metersOf(period, by, tenant);
      const rest = (acrossHosts ? yield* sumByTenant(period, meters) : meters)
        .map((meter) => ({ key: keyOf(meter), meter }))
        .filter(({ key }) => key > after)
        .sort((a, b) => compareText(a.key, b.key));
      return {
        from: isoTime(period.start),
        to: isoTime(period.end),
        items: rest.slice(0, limit).map(({ meter }) => rowOf(meter)),
        next: rest.length > limit ? `${period.end}:${rest[limit - 1]?.key}` : undefined,
      };
    });
  }
}

/** One meter for each host, split by tenant and by domain if `by` asks for that. */
function metersOf(period: Period, by: readonly UsageDimension[], only?: string): Meter[] {
  return period.stretches.flatMap(({ history, after, last, knownUntil = period.end }) => {
    const known = { ...period, end: Math.min(period.end, knownUntil) };
    const [before, during] = [history.rollup(-1, after), history.rollup(after, last)];
    const everyone = by.includes('tenant') ? [...before.tenants(), ...during.tenants()] : [ALL];
    return [...new Set(only === undefined ? everyone : [only])].flatMap((owner) => {
      const domains = by.includes('domain')
        ? [...new Set([...before.domains(owner), ...during.domains(owner)])]
        : [undefined];
      const meter = (account: Account): Measure =>
        measure(known, before.of(owner, account).change, during.of(owner, account));
      return domains
        .map((domain) => ({
          tenant: owner === ALL ? undefined : owner,
          host: history.host,
          domain,
          ...meter(domain ?? ALL),
          hugeArea: meter(`huge ${domain ?? ALL}`).area,
        }))
        .filter(({ peak }) => peak > 0);
    });
  });
}

function measure({ start, end }: Period, opening: number, movement: Movement): Measure {
  const { change, rise, riseTime, moment } = movement;
  const closing = opening + change;
  // Summation by parts: each change counts from its own time to the end.
  const area = BigInt(closing) * BigInt(end) - BigInt(opening) * BigInt(start) - moment;
  return { opening, closing, area, peak: opening + rise, peakTime: rise > 0 ? riseTime : start };
}

function* sumByTenant({ start, stretches }: Period, meters: readonly Meter[]): Pausable<Meter[]> {
  const sums = new Map<string, Meter & { reached: number }>();
  for (const { tenant = ALL, ...meter } of meters) {
    const sum = sums.get(tenant);
    const closing = meter.closing + (sum?.closing ?? 0);
    const peak = Math.max(meter.peak, sum?.peak ?? 0);
    sums.set(tenant, {
      tenant,
      opening: meter.opening + (sum?.opening ?? 0),
      closing,
      area: meter.area + (sum?.area ?? 0n),
      hugeArea: meter.hugeArea + (sum?.hugeArea ?? 0n),
      peak,
      peakTime: start,
      reached: Math.max(closing, peak),
    });
  }
  const peaks = yield* jointPeaks(stretches, sums);
  return [...sums].map(([tenant, sum]) => {
    const { bytes = 0, time = start } = peaks.get(tenant) ?? {};
    return { ...sum, peak: bytes, peakTime: time };
  });
}

/** "," sorts before every character of a name, so these keys sort as their parts do. */
function keyOf({ tenant, host, domain = 0 }: Meter): string {
  return [tenant, host, String(domain).padStart(String(LIMITS.domainId).length, '0')].join();
}

function rowOf({ tenant, host, domain, area, hugeArea, peak, peakTime }: Meter): UsageRow {
  return {
    tenant,
    host,
    domain,
    byteMilliseconds: String(area),
    gibHours: gibHoursOf(area),
    hugeGibHours: hugeArea > 0n ? gibHoursOf(hugeArea) : undefined,
    peakBytes: peak,
    peakAt: isoTime(peakTime),
  };
}

function gibHoursOf(area: bigint): number {
  return Number((area * DECIMALS + GIB_HOUR / 2n) / GIB_HOUR) / Number(DECIMALS);
}
