import { LIMITS } from '../limits.js';
import { isRefusal, type Refusal, refuse } from '../refusal.js';
import { formatIdList, nameDomains, parseIdList, redundantIds } from '../values/id-list.js';
import { DEVICE_PREFIX, domainsNear } from './devices.js';

/** The host's domains, in ascending order of id, for resolving `main`, `far` and devices. */
export type DomainTable = ReadonlyMap<
  number,
  {
    readonly pages: number;
    readonly cpus?: readonly number[];
    readonly devices?: readonly string[];
  }
>;

export interface ListScope {
  readonly domains: DomainTable;
  /** What `all` stands for. `main`, `far`, `!` and `+` keep within it. */
  readonly all: readonly number[];
  readonly warn?: (caveat: string) => void;
}

/** Whether a text is a bare list of domains, rather than the name of a policy. */
export function isDomainList(text: string): boolean {
  return /^(?:[\d!+^[]|(?:all|main|far)\b)/.test(text) || text.search(DEVICE_PREFIX) === 0;
}

/** Reads `0-3,8`, `all`, `main`, `far`, `near:eth0`, and numactl's `!0` and `+0-1`. */
export function readDomainList(list: string, scope: ListScope): readonly number[] | Refusal {
  const [, not, plus, rest = ''] = /^\[? ?(!)? ?(\+)? ?(.*?) ?\]?$/.exec(list) ?? [];
  const ids = plus ? readPositions(rest, scope) : readNamed(rest, scope);
  if (isRefusal(ids) || !not) return ids;
  if (ids.length === 0) return refuse('EINVAL', '"!" needs the domains to leave out, as in !0.');
  return missingDomain(ids, scope.domains) ?? scope.all.filter((id) => !ids.includes(id));
}

export function missingDomain(ids: readonly number[], domains: DomainTable): Refusal | undefined {
  const unknown = ids.find((id) => !domains.has(id));
  if (unknown === undefined) return undefined;
  const known = nameDomains([...domains.keys()]);
  return refuse('EINVAL', `the host has no domain ${unknown}. It has ${known}.`);
}

function readNamed(list: string, scope: ListScope): readonly number[] | Refusal {
  const { domains, all, warn } = scope;
  if (list === 'all') return all;
  if (list === 'main' || list === 'far') return readKind(list, scope);
  if (list.search(DEVICE_PREFIX) === 0) return domainsNear(domains, list);
  if (list.startsWith('^')) {
    return refuse('EINVAL', '"^" takes back an id that is listed before it, as in all,^2.');
  }
  const spelled = list.replace(/^all\b/, () => formatIdList(all));
  const redundant = warn ? redundantIds(spelled, LIMITS.domainId) : [];
  if (redundant.length > 0) {
    warn?.(
      `The list repeats ${nameDomains(redundant)} or takes back what it does not hold, which changes ` +
        'nothing. To give a domain more, weigh it, as in weighted:0=3,2=1.',
    );
  }
  return parseIdList(spelled, LIMITS.domainId);
}

function readPositions(list: string, { all }: ListScope): readonly number[] | Refusal {
  if (list === 'all') return all;
  const positions = parseIdList(list.replaceAll('+', ''), LIMITS.domainId);
  if (isRefusal(positions)) return positions;
  const ids = positions.flatMap((position) => all[position] ?? []);
  if (ids.length === positions.length) return ids;
  const counted = `"+" counts within ${nameDomains(all)}`;
  return refuse('EINVAL', `${counted}, from +0 to +${all.length - 1}. Stay within that.`);
}

function readKind(list: 'main' | 'far', { domains, all }: ListScope): number[] | Refusal {
  const far = farDomains(domains);
  const ids = all.filter((id) => far.includes(id) === (list === 'far'));
  if (ids.length > 0) return ids;
  const kind = `memory ${list === 'far' ? 'without' : 'with'} CPUs of its own`;
  return refuse(
    'EINVAL',
    `no domain that it may use is ${list}, which is ${kind}. Name domains by id.`,
  );
}

/** Domains with memory but no CPUs of their own, such as CXL. None, if no memory has CPUs. */
export function farDomains(domains: DomainTable): number[] {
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
