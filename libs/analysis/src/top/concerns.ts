import {
  addPages,
  availableBytes,
  type DomainPicture,
  domainsOf,
  formatBytes,
  nameDomains,
  pagesOn,
  type Picture,
  plural,
  pooledBytes,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';

/** The free share of a domain's ordinary memory, or of a cgroup limit. */
const NEARLY_FULL = 0.1;
const ROOMY = 0.5;
/** Less memory than this is not worth moving. */
const LEAST_FAR_BYTES = 32 * 2 ** 20;
const HIGH_PRESSURE_PERCENT = 10;

/** Something in a picture that an operator would want to put right. */
export interface Concern {
  readonly kind: 'pressure' | 'lopsided' | 'full' | 'limit' | 'far' | 'idle-pool';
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
    ...workloads.flatMap((workload) => farFromItsCpus(workload, domains)),
    ...domains.flatMap(idlePools),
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
  const holder = largest
    ? ` ${largest.workload} holds most there: ${formatBytes(pagesOn(largest.bytes, id))}.`
    : '';
  const message = `Domain ${id} is nearly full: it has ${formatBytes(availableBytes(domain))} left${beside}.${holder}`;
  return [{ kind: roomy ? 'lopsided' : 'full', domain: id, message }];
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
