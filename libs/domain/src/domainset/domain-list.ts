import { LIMITS } from '../limits.js';
import { type Refusal, refuse } from '../refusal.js';
import { parseIdList } from '../values/id-list.js';
import { didYouMean, quote } from '../values/text.js';

/** What a list's words are looked up in, in ascending order of id. */
export type Landscape = ReadonlyMap<
  number,
  {
    readonly pages: number;
    readonly cpus?: readonly number[];
    readonly devices?: readonly string[];
  }
>;

export const NEAR = 'near:';

/** Reads `0-3,8`, `all`, `main`, `far` or `near:eth0`. A word for a kind keeps within `all`. */
export function readDomainList(
  list: string,
  domains: Landscape,
  all: readonly number[],
): readonly number[] | Refusal {
  if (list === 'all') return all;
  if (list.startsWith(NEAR)) return domainsNear(domains, list.slice(NEAR.length).trim());
  if (list !== 'main' && list !== 'far') return parseIdList(list, LIMITS.domainId);
  const far = farDomains(domains);
  const ids = all.filter((id) => far.includes(id) === (list === 'far'));
  if (ids.length > 0) return ids;
  const kind = `memory ${list === 'far' ? 'without' : 'with'} CPUs of its own`;
  return refuse(
    'EINVAL',
    `no domain that it may use is ${list}, which is ${kind}. Name domains by id.`,
  );
}

/** Memory with no CPUs of its own, such as CXL or a GPU's. If all of it is so, none is far. */
export function farDomains(domains: Landscape): number[] {
  const taken = new Set<number>();
  const far: number[] = [];
  let hasMain = false;
  for (const [id, { pages, cpus = [] }] of domains) {
    // A CPU that several domains list is the lowest-numbered one's.
    const hasOwnCpus = cpus.some((cpu) => !taken.has(cpu));
    for (const cpu of cpus) taken.add(cpu);
    if (pages === 0) continue;
    if (hasOwnCpus) hasMain = true;
    else far.push(id);
  }
  return hasMain ? far : [];
}

function domainsNear(domains: Landscape, device: string): number[] | Refusal {
  // lspci leaves out a PCI address's first part when it is zero.
  const isIt = (name: string): boolean => [device, `0000:${device}`].includes(name.toLowerCase());
  const ids = [...domains].filter(([, { devices }]) => devices?.some(isIt)).map(([id]) => id);
  if (ids.length > 0) return ids;
  const known = [...domains.values()].flatMap(({ devices = [] }) => devices);
  const remedy =
    didYouMean(device, known) || " Add it to its domain's devices, or name the domain by id.";
  return refuse('EINVAL', `no domain lists the device ${quote(device)}.${remedy}`);
}
