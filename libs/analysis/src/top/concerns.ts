import {
  addPages,
  availableBytes,
  type DomainPicture,
  domainsOf,
  formatBytes,
  formatIdList,
  nameDomains,
  pagesOn,
  partsOf,
  type Picture,
  plural,
  pooledBytes,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { listed } from '../explain/phrases.js';
import { describeParts } from '../incident/describe-parts.js';

/** The free share of a domain's ordinary memory, or of a cgroup limit. */
const NEARLY_FULL = 0.1;
const ROOMY = 0.5;
/** Less memory than this is not worth moving. */
const LEAST_FAR_BYTES = 32 * 2 ** 20;
const HIGH_PRESSURE_PERCENT = 10;
/** Swap or KSM is mentioned from this share of the host. */
const NOTABLE = 0.02;
const HIDDEN_PARTS = ['tmpfs', 'locked', 'slab', 'unaccounted'] as const;

/** Something in a picture that an operator would want to put right. */
export interface Concern {
  readonly kind:
    | 'pressure'
    | 'lopsided'
    | 'full'
    | 'limit'
    | 'far'
    | 'idle-pool'
    | 'zfs'
    | 'tmpfs'
    | 'locked'
    | 'slab'
    | 'unaccounted'
    | 'swap'
    | 'ksm'
    | 'movable'
    | 'containers';
  readonly domain?: number;
  readonly workload?: string;
  readonly message: string;
}

/** The most urgent kinds come first. */
export function concernsOf(picture: Picture): Concern[] {
  const { domains, workloads } = picture;
  return [
    ...underPressure(picture),
    ...domains.flatMap((domain) => nearlyFull(domain, picture)),
    ...workloads.flatMap(nearItsLimit),
    ...hiddenParts(picture),
    ...ofTheHost(picture),
    ...workloads.flatMap((workload) => farFromItsCpus(workload, domains)),
    ...workloads.flatMap((workload) => onMovableMemory(workload, domains)),
    ...domains.flatMap(idlePools),
    ...workloads.flatMap(withConfinedContainers),
  ];
}

function underPressure({ pressure }: Picture): Concern[] {
  if (!pressure || pressure.some < HIGH_PRESSURE_PERCENT) return [];
  const message = `Tasks waited for memory for ${Math.round(pressure.some)}% of the last ten seconds.`;
  return [{ kind: 'pressure', message }];
}

/** Cache counts as room, since the kernel drops it before it kills. */
function roomOf(domain: DomainPicture): number {
  return availableBytes(domain) / (domain.bytes - pooledBytes(domain));
}

function nearlyFull(domain: DomainPicture, { domains, workloads }: Picture): Concern[] {
  if (!(roomOf(domain) < NEARLY_FULL)) return [];
  const { id } = domain;
  const [roomy] = domains
    .filter((other) => roomOf(other) >= ROOMY)
    .sort((a, b) => availableBytes(b) - availableBytes(a));
  const [largest] = workloads
    .filter(({ bytes }) => pagesOn(bytes, id) > 0)
    .sort((a, b) => pagesOn(b.bytes, id) - pagesOn(a.bytes, id));
  const beside = roomy
    ? `, while domain ${roomy.id} has ${formatBytes(availableBytes(roomy))}`
    : '';
  const [part] = describeParts(partsOf([domain]), {});
  const holder =
    largest &&
    part &&
    pagesOn(largest.bytes, id) >= (part.kind === 'processes' ? 0 : part.bytes * ROOMY)
      ? ` ${largest.workload} holds most there: ${formatBytes(pagesOn(largest.bytes, id))}.`
      : ` ${formatBytes(part?.bytes ?? 0)} of it is ${part?.name}.`;
  const message = `Domain ${id} is nearly full: it has ${formatBytes(availableBytes(domain))} left${beside}.${holder}`;
  return [{ kind: roomy ? 'lopsided' : 'full', domain: id, message }];
}

/** What a list of processes does not show, on the domains that are over half full. */
function hiddenParts({ domains, workloads, details = {} }: Picture): Concern[] {
  const parts = domains
    .filter((domain) => roomOf(domain) < ROOMY)
    .flatMap((domain) =>
      describeParts(partsOf([domain]), details).map((part) => ({ ...part, domain: domain.id })),
    );
  // Where cgroups cannot be read, their memory is unattributed, and a note says so.
  const kinds = HIDDEN_PARTS.filter(
    (kind) => kind !== 'unaccounted' || domains.some((each) => each.workloads > 0),
  );
  return kinds.flatMap((kind) => {
    const large = parts.filter((part) => part.kind === kind && part.advice !== undefined);
    const [first] = large;
    if (!first) return [];
    const sharedBy = ({ workload, bytes, shared = 0 }: WorkloadPicture): number =>
      workload.endsWith('#left') ? totalPages(bytes) : shared;
    const [owner] =
      kind === 'tmpfs' ? workloads.filter(sharedBy).sort((a, b) => sharedBy(b) - sharedBy(a)) : [];
    const whose = owner ? ` ${owner.workload} has most of it.` : '';
    const size = formatBytes(large.reduce((sum, { bytes }) => sum + bytes, 0));
    const message = `${size} of ${nameDomains(large.map(({ domain }) => domain))} is ${first.name}.${whose} ${first.advice}`;
    return { kind, domain: large.length === 1 ? first.domain : undefined, message };
  });
}

function ofTheHost({
  domains,
  workloads,
  details: { arc, swap, zswap, ksm } = {},
}: Picture): Concern[] {
  const least = NOTABLE * domains.reduce((sum, { bytes }) => sum + bytes, 0);
  const [most] = workloads
    .filter((each) => each.swap)
    .sort((a, b) => (b.swap ?? 0) - (a.swap ?? 0));
  const messages = {
    zfs:
      arc &&
      arc.bytes >= least &&
      `ZFS's cache (ARC) holds ${formatBytes(arc.bytes)}, and can give back ${formatBytes(arc.reclaimable)}. It counts as cache` +
        (domains.length > 1 ? ', and its split over the domains is an estimate.' : '.'),
    swap:
      swap &&
      swap.used >= Math.min(least, swap.bytes * ROOMY) &&
      `${formatBytes(swap.used)} of ${formatBytes(swap.bytes)} of swap is in use.` +
        (most ? ` ${most.workload} has most there: ${formatBytes(most.swap ?? 0)}.` : '') +
        (zswap
          ? ` zswap keeps ${formatBytes(zswap.stored)} of it in ${formatBytes(zswap.bytes)} of memory.`
          : ''),
    ksm:
      ksm &&
      ksm.saved >= least &&
      `KSM saves ${formatBytes(ksm.saved)}, which is needed again if those pages are written to.` +
        (ksm.isAcrossDomains && domains.length > 1 ? ' It merges across domains.' : ''),
  };
  return Object.entries(messages).flatMap(([kind, message]) =>
    message ? { kind: kind as keyof typeof messages, message } : [],
  );
}

function onMovableMemory(
  { workload, allowedDomains = [] }: WorkloadPicture,
  domains: readonly DomainPicture[],
): Concern[] {
  const isMovable = (id: number): boolean =>
    domains.some((each) => each.id === id && each.isMovableOnly);
  if (allowedDomains.length === 0 || !allowedDomains.every(isMovable)) return [];
  const message = `${workload} may use only ${nameDomains(allowedDomains)}, where all memory is movable. The kernel's own allocations for it will fail. Add an ordinary domain to its cpuset.`;
  return [{ kind: 'movable', workload, message }];
}

function withConfinedContainers({ workload, containers = [] }: WorkloadPicture): Concern[] {
  const places = containers.map(({ name, domains }) => `${name} to ${formatIdList(domains)}`);
  return places.length > 0
    ? [
        {
          kind: 'containers',
          workload,
          message: `${workload} has containers that are kept to some domains: ${listed(places)}.`,
        },
      ]
    : [];
}

function nearItsLimit({ workload, bytes, limit }: WorkloadPicture): Concern[] {
  const held = totalPages(bytes);
  if (limit === undefined || held <= limit * (1 - NEARLY_FULL)) return [];
  const message = `${workload} holds ${formatBytes(held)}, close to its limit of ${formatBytes(limit)}.`;
  return [{ kind: 'limit', workload, message }];
}

function farFromItsCpus(picture: WorkloadPicture, domains: readonly DomainPicture[]): Concern[] {
  const { workload, cpuDomains = [] } = picture;
  // If the CPUs' own domains have no memory, there is no nearer place for the workload's.
  if (!domains.some(({ id, bytes }) => bytes > 0 && cpuDomains.includes(id))) return [];
  const held = addPages(picture.bytes, picture.hugeBytes);
  const away = domainsOf(held).filter((id) => !cpuDomains.includes(id));
  const far = away.reduce((sum, id) => sum + pagesOn(held, id), 0);
  if (far < LEAST_FAR_BYTES || far <= totalPages(held) / 2) return [];
  const message =
    `${workload} runs on the CPUs of ${nameDomains(cpuDomains)}, far from ${formatBytes(far)} ` +
    `of its ${formatBytes(totalPages(held))}, on ${nameDomains(away)}.`;
  return [{ kind: 'far', workload, message }];
}

function idlePools({ id, hugePages }: DomainPicture): Concern[] {
  return hugePages
    .filter(({ used }) => used === 0)
    .map(({ size, count }) => ({
      kind: 'idle-pool',
      domain: id,
      message:
        `Nobody uses domain ${id}'s pool of ${plural(count, 'huge page')} of ${formatBytes(size)}, ` +
        `which keeps ${formatBytes(size * count)} from everything else.`,
    }));
}
