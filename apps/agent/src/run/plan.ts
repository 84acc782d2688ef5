import {
  type Domain,
  domainOfCpu,
  domainsById,
  domainsOf,
  formatPages,
  type PageCounts,
  pagesOn,
  type Refusal,
  refuse,
  totalPages,
} from '@domainset/domain';
import type { Plan } from '@domainset/machine';
import type { Part } from '@domainset/text';
import { evenCandidates, preferredCandidates, type TenantContext } from '../decision/candidates.js';
import { cpusetFor } from '../decision/confinement.js';

/**
 * First-touch places by the CPU that touches, which the ledger must know beforehand. So a run gets
 * a CPU of the roomiest domain that holds it whole, and is kept there. With no such domain it gets
 * none, and its pages are interleaved. An empty `usable` allows every CPU.
 */
export function homeCpu(
  { domains, domainset, room, available }: TenantContext,
  pages: number,
  usable: readonly number[],
): number | undefined {
  if (domainset.policy !== 'first-touch') return undefined;
  const roomy = domainset.mask
    .filter((id) => Math.min(pagesOn(room, id), available?.[id] ?? Infinity) >= pages)
    .sort((a, b) => pagesOn(room, b) - pagesOn(room, a));
  for (const id of roomy) {
    const cpu = cpusLocalTo(domains, id).find(
      (each) => usable.length === 0 || usable.includes(each),
    );
    if (cpu !== undefined) return cpu;
  }
  return undefined;
}

/** The requests that a run can be held to, best first. The kernel has room for the first ones. */
export function partsFor(part: Part, context: TenantContext, cpu: number | undefined): Part[] {
  const isLocal = ['first-touch', 'prefer'].includes(context.domainset.policy);
  const interleaves = isLocal ? 'if it must' : 'gladly';
  const preference = { interleaves, home: homeOf(context, cpu) } as const;
  const parts = [context, { ...context, available: undefined }]
    .flatMap((each) => [
      ...preferredCandidates(part, each, preference),
      ...evenCandidates(part, each, preference),
    ])
    .flat();
  return [...new Map(parts.map((each) => [JSON.stringify(each), each])).values()];
}

/** The program may use only the domains of its grant, so it can fill no other. */
export function planRun(
  context: TenantContext,
  placement: PageCounts,
  cpu: number | undefined,
): Plan {
  const mask = domainsOf(placement);
  const home = homeOf(context, cpu);
  const spread = context.domainset.policy === 'interleave' ? 'interleave' : 'round-robin';
  return {
    bytes: totalPages(placement) * context.pageSize,
    cpus: home === undefined ? [] : cpusLocalTo(context.domains, home),
    cpuset: cpusetFor(mask, context),
    policy: { policy: mask.length === 1 ? 'first-touch' : spread, mask },
  };
}

/** With no agent to report outside use, the ledger grants memory that others are using. */
export function shortage(
  placement: PageCounts,
  { available, pageSize }: Pick<TenantContext, 'available' | 'pageSize'>,
): Refusal | undefined {
  const id = domainsOf(placement).find(
    (each) => pagesOn(placement, each) > (available?.[each] ?? Infinity),
  );
  if (id === undefined) return undefined;
  const amountIn = (counts: PageCounts = {}): string => formatPages(pagesOn(counts, id), pageSize);
  return refuse(
    'ENOMEM',
    `The ledger has room for ${amountIn(placement)} on domain ${id}, but the kernel has only ` +
      `${amountIn(available)} there, and would kill for the rest. "domainset top" shows who ` +
      'holds it, and "domainset agent" tells the ledger.',
  );
}

function homeOf({ domains }: TenantContext, cpu: number | undefined): number | undefined {
  return domainOfCpu({ domains: domainsById(domains) }, cpu);
}

/** A CPU that several domains list is local to the lowest-numbered of them. */
function cpusLocalTo(domains: readonly Domain[], id: number): number[] {
  const taken = new Set(domains.flatMap((domain) => (domain.id < id ? domain.cpus : [])));
  return domains.find((domain) => domain.id === id)?.cpus.filter((cpu) => !taken.has(cpu)) ?? [];
}
