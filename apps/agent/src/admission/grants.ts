import { hash } from 'node:crypto';
import type { WorkloadGrant } from '@domainset/analysis';
import type { Answer, Service } from '@domainset/application';
import {
  addPages,
  byPool,
  domainsOf,
  LIMITS,
  NO_PAGES,
  orThrow,
  parseHugePageSize,
  type PoolCounts,
  storable,
  type Success,
  toPages,
  totalPages,
} from '@domainset/domain';
import { allocateParts } from '@domainset/text';
import type { Books } from '../agent/mirror.js';
import { type Asking, deny, firstThatFits, trialOn } from '../holding/ask.js';
import type { Way } from '../holding/ways.js';
import type { Need } from './applicant.js';

const PREFIX = 'hook-';
const NAME_LENGTH = 44;

/** Memory that an agent answers for: it ends with its workload. Any other is its asker's to free. */
export type Origin = 'hook' | 'adoption';

export type Granting = { readonly ok: true; readonly pages: PoolCounts } | (Answer & { ok: false });

/** The allocations of running workloads, on one host. */
export class Grants {
  constructor(
    private readonly service: Service,
    private readonly host: string,
  ) {}

  async ask(books: Books, tenant: string, workload: string, need: Need): Promise<Granting> {
    const booked = bookedFor(books, tenant, workload, need);
    if (booked) return { ok: true, pages: booked };
    const { service, host } = this;
    const names = { host, tenant, allocation: nameFor(workload), workload: stored(workload) };
    const asking = (way: Way): Asking => allocateParts({ ...names, reason: 'it is starting' }, way);
    const ways = new Map(need.ways.map((way) => [asking(way), way]));
    const [first = asking(need.plain)] = ways.keys();
    const fitting = await firstThatFits([...ways.keys()], trialOn(service));
    const answer = await (fitting
      ? service.execute(fitting)
      : deny(service, asking(need.plain), first));
    return answer.ok ? { ok: true, pages: pagesOf(answer, ways.get(fitting ?? first)) } : answer;
  }

  /** Frees only what the books had, so that a workload which has started again keeps its new grant. */
  async free(
    { view, grants }: Books,
    workload: string,
    origins: readonly Origin[],
    reason: string,
  ): Promise<boolean> {
    const frees = grants
      .filter((grant) => grant.workload === stored(workload))
      .flatMap((grant) => allocationsFrom(grant, origins).map((name) => [grant.tenant, name]));
    for (const [tenant = '', allocation = ''] of frees) {
      const terms = { host: this.host, tenant, allocation, asOf: view.revision, reason };
      const answer = await this.service.execute({ type: 'Free', ...terms });
      if (answer.ok || answer.code !== 'ENOENT') orThrow(answer);
    }
    return frees.length > 0;
  }
}

export function allocationsFrom(grant: WorkloadGrant, origins: readonly Origin[]): string[] {
  return Object.entries(grant.allocations).flatMap(([name, basis]) => {
    const origin = basis === 'rule' && name.startsWith(PREFIX) ? 'hook' : basis;
    return origins.some((each) => each === origin) ? name : [];
  });
}

/** A workload's name as the ledger has it. */
export function stored(workload: string): string {
  return storable(workload, LIMITS.workloadLength);
}

/** What its tenant has set aside for it beforehand, as with "alloc --from", if that can hold it. */
function bookedFor(
  { grants, pageSize }: Books,
  tenant: string,
  workload: string,
  { plain }: Need,
): PoolCounts | undefined {
  const grant = grants.find((each) => each.tenant === tenant && each.workload === stored(workload));
  const [part] = plain;
  if (!grant || !part || plain.length > 1) return undefined;
  const isEnough = totalPages(grant.pages) >= orThrow(toPages(part.size, pageSize));
  const [domain] = domainsOf(grant.pages);
  const isOnOne = domain !== undefined && Object.keys(grant.pages).length === 1;
  return isEnough && isOnOne && part.hugePages === undefined ? grant.pages : undefined;
}

function nameFor(workload: string): string {
  const readable = workload.replace(/^\w+:/, '').replace(/[^\w.-]+/g, '_');
  return `${PREFIX}${readable.slice(0, NAME_LENGTH)}-${hash('sha256', workload).slice(0, 8)}`;
}

function pagesOf({ placement, granted }: Success, way: Way = []): PoolCounts {
  const placements = granted?.map((each) => each.placement) ?? [placement ?? NO_PAGES];
  return placements.reduce<PoolCounts>((sum, pages, index) => {
    const size = way[index]?.hugePages;
    const huge = size === undefined ? undefined : orThrow(parseHugePageSize(size));
    return addPages(sum, byPool(pages, huge));
  }, NO_PAGES);
}
