import type { HostView } from '@domainset/application';
import {
  type Domain,
  formatPages,
  isRefusal,
  readDomains,
  type Refusal,
  refuse,
} from '@domainset/domain';
import { type Machine, readLocalTopology } from '@domainset/machine';
import { domainsFor } from '@domainset/text';

/** A domain's size moves by some tens of megabytes from one boot to the next. */
const SIZE_NOISE_BYTES = 64 * 1024 * 1024;
const SIZE_NOISE_SHARE = 0.01;

/** This machine's domains, counted in a host's pages. */
export async function localDomains(
  machine: Machine,
  pageSize: number,
): Promise<Domain[] | Refusal> {
  const topology = await readLocalTopology(machine.root);
  return isRefusal(topology) ? topology : readDomains(domainsFor(topology, pageSize), pageSize);
}

export function isSameSize(a: number, b: number, pageSize: number): boolean {
  if (a === 0 || b === 0) return a === b;
  return Math.abs(a - b) <= Math.max(SIZE_NOISE_BYTES / pageSize, a * SIZE_NOISE_SHARE);
}

/** A grant means something only if these domains are here as the ledger has them, or larger. */
export async function checkDomains(
  machine: Machine,
  { host, domains, pageSize }: HostView,
  mask: readonly number[],
): Promise<Refusal | undefined> {
  const local = await localDomains(machine, pageSize);
  if (isRefusal(local)) return local;
  const present = new Set(local.flatMap(({ cpus }) => cpus));
  const faultOf = ({ id, pages, cpus }: Domain): string[] => {
    const real = local.find((domain) => domain.id === id);
    if (!real) return [`it has no domain ${id}`];
    if (real.pages < pages && !isSameSize(pages, real.pages, pageSize)) {
      const [has, should] = [real.pages, pages].map((count) => formatPages(count, pageSize));
      return [`domain ${id} has ${has}, not ${should}`];
    }
    const moved = cpus.find((cpu) => present.has(cpu) && !real.cpus.includes(cpu));
    return moved === undefined ? [] : [`CPU ${moved} is not on domain ${id}`];
  };
  const [fault] = domains.filter(({ id }) => mask.includes(id)).flatMap(faultOf);
  if (fault === undefined) return undefined;
  return refuse(
    'EINVAL',
    `This machine is not ${host} as the ledger knows it: ${fault}. ` +
      `If it has changed, run "domainset host update ${host} --from local".`,
  );
}
