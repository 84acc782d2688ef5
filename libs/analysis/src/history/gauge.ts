import { domainsOf, type Host, pagesOn } from '@domainset/domain';
import type { Posting } from '@domainset/projections';

export type Figure = 'used' | 'free' | 'stranded';

export interface GaugeScope {
  readonly tenant?: string;
  readonly domain?: number;
}

/** Keeps one figure of a host up to date, in bytes, as its postings are applied. */
export class Gauge {
  pageSize: number;
  private sizes: ReadonlyMap<number, number>;
  private readonly used = new Map<number, number>();
  private readonly tenants = new Map<string, Partition>();
  private stranded = 0;

  constructor(
    private readonly figure: Figure,
    private readonly scope: GaugeScope,
    { pageSize, domains, tenants }: Host,
  ) {
    this.pageSize = pageSize;
    this.sizes = new Map([...domains].map(([id, { pages }]) => [id, pages * pageSize]));
    for (const { name: tenant, domainset, used } of tenants.values()) {
      const bytes = domainsOf(used).map((id) => [id, pagesOn(used, id) * pageSize] as const);
      this.post({ time: 0, tenant, mask: domainset.mask, bytes });
    }
  }

  /** Undefined for the free memory of a domain or a host that is not there. */
  get value(): number | undefined {
    if (this.figure === 'stranded') return this.stranded;
    if (this.figure === 'used') return [...this.used.values()].reduce((a, b) => a + b, 0);
    let sum: number | undefined;
    for (const [id, size] of this.sizes) {
      if (this.counts(id)) sum = (sum ?? 0) + Math.max(0, size - (this.used.get(id) ?? 0));
    }
    return sum;
  }

  post({ tenant, bytes = [], mask, sizes, pageSize = this.pageSize }: Posting): void {
    this.pageSize = pageSize;
    if (sizes) this.sizes = new Map(sizes);
    if (tenant === undefined || (this.scope.tenant ?? tenant) !== tenant) return;
    const counted = bytes.filter(([id]) => this.counts(id));
    add(this.used, counted);
    if (this.figure !== 'stranded') return;
    const partition: Partition = this.tenants.get(tenant) ?? {
      mask: [],
      used: new Map(),
      stranded: 0,
    };
    this.tenants.set(tenant, partition);
    partition.mask = mask ?? partition.mask;
    add(partition.used, counted);
    this.stranded -= partition.stranded;
    partition.stranded = 0;
    for (const [id, held] of partition.used) {
      if (!partition.mask.includes(id)) partition.stranded += held;
    }
    this.stranded += partition.stranded;
  }

  private counts(domain: number): boolean {
    return (this.scope.domain ?? domain) === domain;
  }
}

interface Partition {
  mask: readonly number[];
  readonly used: Map<number, number>;
  stranded: number;
}

function add(sums: Map<number, number>, changes: NonNullable<Posting['bytes']>): void {
  for (const [id, change] of changes) sums.set(id, (sums.get(id) ?? 0) + change);
}
