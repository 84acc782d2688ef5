// One look at a host, beside the ledger and the guard's memory: who may take what, and where.
import {
  confinementOf,
  type Domain,
  domainsetOf,
  type Guard,
  type GuardFinding,
  labelOf,
  type Lever,
  ownerOfWorkload,
  pagesOn,
  type Picture,
  type PoolCounts,
  pooledBytes,
  poolsOf,
  type Quota,
  totalPages,
  type WorkloadPicture,
  type WorkloadRule,
} from '@domainset/domain';
import type { WorkloadGrant } from '../drift/owners.js';
import { withOverhead } from '../drift/status.js';
import { promisedBytes } from '../recording/promised.js';
import type { Frame, Habits } from './history.js';

/** What the guard needs of the ledger. It is plain JSON, so that it can outlast the agent. */
export interface GuardLedger {
  readonly pageSize: number;
  readonly domains: readonly Domain[];
  readonly tenants: readonly (Quota & {
    readonly tenant: string;
    readonly domainset: string;
    readonly usedByPool: PoolCounts;
    readonly workloads?: readonly WorkloadRule[];
  })[];
  readonly grants: readonly Pick<WorkloadGrant, 'workload' | 'tenant' | 'pages'>[];
}

export interface GuardInput {
  /** In seconds, by a clock that never steps. */
  readonly now: number;
  readonly picture: Picture;
  readonly level: Guard;
  /** Without it nothing is relocated, since partitions and pins are not known. */
  readonly ledger?: GuardLedger;
  /** The longest that the next look may be in coming, in seconds. */
  readonly reaction?: number;
}

/** What has been done to a running workload. */
export interface Hold {
  /** When a lever was last pulled. */
  readonly at: number;
  /** The domains that it was spilled to, and the one that it was last moved to. */
  readonly spilledTo: readonly number[];
  readonly movedTo?: number;
  /** Its rescue was taken back, so it gets no other. */
  readonly isReturned?: boolean;
  readonly limited?: {
    readonly lever: Lever;
    readonly domains: readonly number[];
    readonly tightAt: number;
  };
}

export interface Situation extends GuardInput {
  readonly frame: Frame;
  /** The earlier ones, newest first. */
  readonly frames: readonly Frame[];
  readonly habits: Habits;
  readonly holds: ReadonlyMap<string, Hold>;
}

/** Domains that can run out together: those that some workload is kept to, or all. */
export interface Scope {
  readonly domains: readonly number[];
  readonly isHost: boolean;
  readonly size: number;
  /** With less headroom than this, the next allocation may be the last. */
  readonly floor: number;
}

const MIB = 2 ** 20;
const FLOOR = { share: 0.01, least: 48 * MIB, most: 1024 * MIB };
/** A workload's peaks vary by about this share. */
const USUAL_MARGIN = 0.15;

/** A full domain harms nobody while all can go elsewhere, since the kernel then sends them there. */
export function scopesIn(picture: Picture): Scope[] {
  const all = picture.domains.filter(({ bytes }) => bytes > 0).map(({ id }) => id);
  const sets = new Map<string, readonly number[]>();
  for (const domains of picture.workloads.map(confinementOf))
    if (domains) sets.set(domains.join(), domains);
  return [...sets.set(all.join(), all).values()]
    .sort((a, b) => a.length - b.length)
    .map((domains) => ({ ...scopeOf(picture, domains), isHost: domains.length === all.length }));
}

export function scopeOf(picture: Picture, domains: readonly number[]): Scope {
  const size = picture.domains.reduce(
    (sum, each) => sum + (domains.includes(each.id) ? each.bytes - pooledBytes(each) : 0),
    0,
  );
  return {
    domains,
    isHost: false,
    size,
    floor: Math.min(FLOOR.most, Math.max(FLOOR.least, FLOOR.share * size)),
  };
}

/** Its ordinary memory, in bytes. Undefined if it has no grant. */
export function grantOf(
  { workload, tenant }: WorkloadPicture,
  { ledger }: Situation,
): number | undefined {
  const { pages } =
    ledger?.grants.find((each) => each.workload === labelOf(workload) && each.tenant === tenant) ??
    {};
  const ordinary =
    pages &&
    poolsOf(pages).reduce<number>(
      (sum, pool) => sum + (typeof pool === 'number' ? pagesOn(pages, pool) : 0),
      0,
    );
  return ordinary ? withOverhead(workload, ordinary * (ledger?.pageSize ?? 0)) : undefined;
}

/** How much more it may take while within its grant or, without one, its usual size. Undefined once beyond. */
export function entitlementOf(
  row: WorkloadPicture,
  situation: Situation,
  headroom: number,
): number | undefined {
  const held = totalPages(row.bytes);
  const granted = grantOf(row, situation);
  const { usual = 0 } = situation.habits.get(labelOf(row.workload)) ?? {};
  const margin = granted === undefined ? Math.min(USUAL_MARGIN * usual, headroom / 2) : 0;
  return held <= (granted ?? usual) + margin ? Math.max(0, (granted ?? usual) - held) : undefined;
}

/** How much more it is likely to take, if it goes on growing. */
export function appetiteOf(row: WorkloadPicture, situation: Situation, headroom: number): number {
  const underLimit = Math.max(0, (row.limit ?? Infinity) - totalPages(row.bytes));
  return Math.min(underLimit, entitlementOf(row, situation, headroom) ?? Infinity);
}

/** What a workload may take of a domain: inside its tenant's partition and limit, and nothing that is promised. */
export function roomFor(
  row: WorkloadPicture,
  domain: number,
  { ledger, picture, frame }: Situation,
): number {
  if (!ledger) return 0;
  const { pageSize, tenants } = ledger;
  const name = row.tenant ?? ruleOf(row, ledger)?.tenant;
  const own = tenants.find(({ tenant }) => tenant === name);
  if (own && !domainsetOf(own.domainset).mask.includes(domain)) return 0;
  const promises = {
    pageSize,
    tenants: tenants.map(
      (each) => [each.tenant, { usedByPool: each.usedByPool, quota: each }] as const,
    ),
  };
  const room = pagesOn(frame.headroom, domain) - promisedBytes(promises, picture, domain, name);
  const used = picture.workloads.reduce(
    (sum, each) => sum + (each.tenant === name ? pagesOn(each.bytes, domain) : 0),
    0,
  );
  return Math.min(room, (own?.domainLimits[domain] ?? Infinity) * pageSize - used);
}

export function ruleOf(
  { workload }: WorkloadPicture,
  { tenants }: GuardLedger,
): ReturnType<typeof ownerOfWorkload> {
  return ownerOfWorkload(
    tenants.map(({ tenant, workloads = [] }) => [tenant, workloads] as const),
    labelOf(workload),
  );
}

export function findingOn(
  row: WorkloadPicture,
  situation: Situation,
  scope: Pick<Scope, 'domains' | 'isHost'>,
  figures: { headroom: number; rate: number },
): GuardFinding {
  return {
    domains: scope.isHost ? [] : scope.domains,
    headroom: Math.max(0, Math.round(figures.headroom)),
    rate: Math.max(1, Math.round(figures.rate)),
    workload: row.workload,
    held: totalPages(row.bytes),
    granted: grantOf(row, situation),
  };
}
