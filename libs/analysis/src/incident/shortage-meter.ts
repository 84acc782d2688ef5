import {
  availableBytes,
  domainOfPool,
  type DomainPicture,
  hugePageSizeOf,
  type IncidentFacts,
  type Picture,
  pooledBytes,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import type { OomReport } from '@domainset/text';
import { heldIn, type PoolFilter } from '../recording/holdings.js';
import type { Shortage } from './story.js';

/** Memory counts as running out when less than this share of it is left. */
export const TIGHT = 0.1;

/** Measures the memory that ran out (domains, a huge pool or a cgroup limit) in any picture. */
export class ShortageMeter {
  constructor(
    readonly shortage: Shortage,
    /** True if neither the kernel nor the agent said what ran out. */
    readonly isInferred = false,
    /** What a daemon keeps free by killing, which is therefore no room. */
    private readonly kept = 0,
  ) {}

  readonly pools: PoolFilter = (pool) =>
    hugePageSizeOf(pool) === this.shortage.pageSize && this.covers(domainOfPool(pool));

  readonly heldBy = (workload: WorkloadPicture): number =>
    this.concerns(workload) ? heldIn(workload, this.pools) : 0;

  /** A limit may be on a slice above the workload, or on a cgroup inside it. */
  concerns({ cgroup }: WorkloadPicture): boolean {
    const limited = this.shortage.cgroup;
    return limited === undefined || isWithin(cgroup, limited) || isWithin(limited, cgroup);
  }

  size({ domains }: Picture): number {
    return this.shortage.size ?? this.sum(domains, ({ size }) => size);
  }

  room(picture: Picture): number {
    if (this.shortage.kind !== 'limit')
      return Math.max(0, this.sum(picture.domains, ({ room }) => room) - this.kept);
    const held = picture.workloads.reduce((sum, each) => sum + this.heldBy(each), 0);
    return Math.max(0, this.size(picture) - held);
  }

  isTight(picture: Picture): boolean {
    return this.room(picture) < TIGHT * this.size(picture);
  }

  /** The room on other domains. If a cgroup limit was hit, that is all of them. */
  elsewhere({ domains }: Picture): NonNullable<Shortage['elsewhere']> {
    return domains
      .filter(({ id }) => this.shortage.kind === 'limit' || !this.covers(id))
      .map((domain) => ({ domain: domain.id, room: this.figuresOf(domain).room }))
      .filter(({ room }) => room > 0)
      .sort((a, b) => b.room - a.room);
  }

  private covers(domain: number): boolean {
    const { domains } = this.shortage;
    return domains.length === 0 || domains.includes(domain);
  }

  private sum(domains: readonly DomainPicture[], pick: (figures: Figures) => number): number {
    const own = domains.filter(({ id }) => this.covers(id));
    return own.reduce((sum, domain) => sum + pick(this.figuresOf(domain)), 0);
  }

  private figuresOf(domain: DomainPicture): Figures {
    const { pageSize } = this.shortage;
    if (pageSize === undefined)
      return { size: domain.bytes - pooledBytes(domain), room: availableBytes(domain) };
    const { count = 0, used = 0 } = domain.hugePages.find(({ size }) => size === pageSize) ?? {};
    return { size: count * pageSize, room: (count - used) * pageSize };
  }
}

interface Figures {
  readonly size: number;
  readonly room: number;
}

const WHOLE_HOST: Shortage = { kind: 'host', domains: [] };

/** What ran out, by the kernel's report, else the agent's facts, else the last picture. */
export function shortageMeterOf(
  { domain, pool, victim, killer, guard, kind }: IncidentFacts,
  report: OomReport | undefined,
  last: Picture | undefined,
): ShortageMeter {
  const own = last?.workloads.find(({ workload }) => workload === victim?.workload);
  const { constraint, nodes = [], limit } = report ?? {};
  if (kind === 'limit-nearing')
    return new ShortageMeter({
      kind: 'limit',
      domains: [],
      cgroup: own?.cgroup ?? victim?.cgroup,
      size: guard?.limit,
    });
  if (guard)
    return new ShortageMeter(
      guard.domains.length > 0 ? { kind: 'domains', domains: guard.domains } : WHOLE_HOST,
    );
  if (constraint === 'CONSTRAINT_MEMCG') {
    const cgroup = relative(limit?.cgroup ?? report?.cgroup ?? own?.cgroup ?? '');
    const size = limit?.bytes ?? (cgroup === own?.cgroup ? own.limit : undefined);
    return new ShortageMeter({ kind: 'limit', domains: [], cgroup, size });
  }
  if (report?.pressure && own?.high !== undefined)
    return new ShortageMeter(
      { kind: 'limit', domains: [], cgroup: own.cgroup, size: own.high, isThrottle: true },
      true,
    );
  if (killer && !report?.pressure)
    return new ShortageMeter(WHOLE_HOST, false, report?.memory?.free);
  if (constraint === 'CONSTRAINT_NONE') return new ShortageMeter(WHOLE_HOST);
  const domains = nodes.length > 0 ? nodes : domain === undefined ? [] : [domain];
  if (pool !== undefined) return new ShortageMeter({ kind: 'pool', domains, pageSize: pool });
  if (domains.length > 0) return new ShortageMeter({ kind: 'domains', domains });

  if (own?.limit !== undefined && totalPages(own.bytes) > (1 - TIGHT) * own.limit)
    return new ShortageMeter(
      { kind: 'limit', domains: [], cgroup: own.cgroup, size: own.limit },
      true,
    );
  const all = last?.domains.filter(({ bytes }) => bytes > 0).map(({ id }) => id) ?? [];
  const tight = all.filter(
    (id) => last && new ShortageMeter({ kind: 'domains', domains: [id] }).isTight(last),
  );
  const isPartial = tight.length > 0 && tight.length < all.length;
  return new ShortageMeter(isPartial ? { kind: 'domains', domains: tight } : WHOLE_HOST, true);
}

/** The kernel writes a cgroup's path with a slash before it, and a picture without. */
export function relative(cgroup: string): string {
  return cgroup.replace(/^\//, '');
}

/** The root cgroup does not count as a parent, or its workload would own every cgroup. */
export function isWithin(cgroup: string, parent: string): boolean {
  return cgroup === parent || cgroup.startsWith(`${parent}/`);
}
