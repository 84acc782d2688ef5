import type { HostView, Service } from '@domainset/application';
import {
  DEFAULT_PAGE_SIZE,
  type Domain,
  type DomainSpec,
  exactBytes,
  formatIdList,
  isRefusal,
  nameDomains,
  orThrow,
  type Picture,
  type RegisterHost,
  type UpdateTopology,
} from '@domainset/domain';
import { type Machine, readLocalTopology } from '@domainset/machine';
import { domainsFor } from '@domainset/text';
import { isSameSize, localDomains } from '../local-domains.js';
import { Allowance } from './allowance.js';
import type { AgentLog } from './log.js';

/** CPUs and distances are not in a picture, so they are read again after this long. */
const RECHECK_MS = 60_000;
/** A pool with surplus pages changes its size with every program that maps some. */
const UPDATES = { burst: 6, everySeconds: 600 };

export interface TopologySettings {
  readonly keepTopology?: boolean;
  readonly dryRun?: boolean;
}

/** Keeps the ledger's topology equal to the machine's. */
export class TopologyWatch {
  private readonly allowance = new Allowance(UPDATES.burst, UPDATES.everySeconds);
  private agreed?: { readonly outline: string; readonly at: number };

  constructor(
    private readonly service: Service,
    private readonly machine: Machine,
    private readonly log: AgentLog,
    private readonly settings: TopologySettings,
  ) {}

  async check(view: HostView, picture: Picture): Promise<void> {
    const outline = JSON.stringify([
      picture.domains.map(({ id, bytes, hugePages }) => [id, bytes, poolsIn(hugePages)]),
      view.domains.map(({ id, pages, hugePages }) => [id, pages, poolsIn(hugePages)]),
    ]);
    const at = performance.now();
    if (outline === this.agreed?.outline && at - this.agreed.at < RECHECK_MS) return;
    const fault = await this.record(view);
    if (fault !== undefined) this.log.trouble(fault);
    this.agreed = fault === undefined ? { outline, at } : undefined;
  }

  /** Gives the reason if the ledger is left with another topology than the machine's. */
  private async record(view: HostView): Promise<string | undefined> {
    const { keepTopology, dryRun } = this.settings;
    const local = await localDomains(this.machine, view.pageSize);
    if (isRefusal(local)) return local.message;
    const update = topologyUpdate(view, local);
    if (!update) return undefined;
    const unrecorded = `The topology is not recorded, though ${update.reason}.`;
    if (keepTopology) return unrecorded;
    if (this.allowance.isSpent) return `${unrecorded} It changes too often, so that will wait.`;
    const answer = await this.service.execute(update, { dryRun });
    if (!answer.ok) return `${unrecorded} ${answer.message}`;
    this.allowance.spend();
    this.log.info(`record the topology, as ${update.reason}`);
    return undefined;
  }
}

/** The command that makes this machine a host. */
export async function registrationOf(machine: Machine, host: string): Promise<RegisterHost> {
  const topology = orThrow(await readLocalTopology(machine.root));
  const pageSize = topology.pageSize ?? DEFAULT_PAGE_SIZE;
  const domains = domainsFor(topology, pageSize);
  const fallback = domains.some(({ distances }) => distances) ? 'nearest' : undefined;
  return { type: 'RegisterHost', host, pageSize, domains, fallback };
}

/** The update that would bring the ledger to what the machine has, unless it differs by noise. */
export function topologyUpdate(
  { host, pageSize, domains: known }: HostView,
  local: readonly Domain[],
): (UpdateTopology & { readonly reason: string }) | undefined {
  const ids = [...new Set([...known, ...local].map(({ id }) => id))].sort((a, b) => a - b);
  const changed = ids.filter((id) => {
    const [was, is] = [known, local].map((domains) => domains.find((each) => each.id === id));
    return !was || !is || differs(was, is, pageSize);
  });
  if (changed.length === 0) return undefined;
  const domains = local.map(({ id, pages, minFree, cpus, distances, ...is }): DomainSpec => {
    // The watermark and the reserve in the ledger may be an operator's choice.
    const was = known.find((each) => each.id === id);
    return {
      id,
      size: `${pages}pages`,
      cpus: formatIdList(cpus),
      minFree: `${was?.minFree ?? minFree}pages`,
      systemReserve: was?.systemReserve === undefined ? undefined : `${was.systemReserve}pages`,
      distances,
      hugePages: is.hugePages && poolsIn(is.hugePages),
      devices: is.devices ?? was?.devices,
    };
  });
  const reason = `the machine differs from the ledger on ${nameDomains(changed)}`;
  return { type: 'UpdateTopology', host, domains, reason };
}

/** A ledger that was given no distances has none that could be wrong. */
function differs(was: Domain, is: Domain, pageSize: number): boolean {
  return (
    !isSameSize(was.pages, is.pages, pageSize) ||
    was.cpus.join() !== is.cpus.join() ||
    JSON.stringify(poolsIn(was.hugePages)) !== JSON.stringify(poolsIn(is.hugePages)) ||
    (was.distances !== undefined && was.distances.join() !== is.distances?.join())
  );
}

function poolsIn(pools: Domain['hugePages'] = []): Record<string, number> {
  return Object.fromEntries(pools.map(({ size, count }) => [exactBytes(size), count]));
}
