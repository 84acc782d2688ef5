import type { HostView, Service } from '@domainset/application';
import {
  DEFAULT_PAGE_SIZE,
  type Domain,
  isRefusal,
  nameDomains,
  orThrow,
  type Picture,
  readDomains,
  type Refusal,
  type RegisterHost,
  type UpdateTopology,
} from '@domainset/domain';
import { type Machine, readLocalTopology } from '@domainset/machine';
import { domainsFor, type Topology, updatedDomains } from '@domainset/text';
import { isSameSize } from '../local-domains.js';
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
  private readonly allowance = new Allowance(UPDATES);
  private agreed?: { readonly outline: string; readonly at: number };

  constructor(
    private readonly service: Service,
    private readonly machine: Machine,
    private readonly log: AgentLog,
    private readonly settings: TopologySettings,
  ) {}

  async check(view: HostView, picture: Picture): Promise<void> {
    const outline = JSON.stringify([
      picture.domains.map(({ id, bytes, hugePages }) => [id, bytes, spell(hugePages)]),
      view.domains.map(({ id, pages, hugePages }) => [id, pages, spell(hugePages)]),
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
    const topology = await readLocalTopology(this.machine.root);
    const update = isRefusal(topology) ? topology : topologyUpdate(view, topology);
    if (!update || isRefusal(update)) return update?.message;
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
  return { type: 'RegisterHost', host, pageSize, domains, fallback: topology.fallback };
}

/** The update that would bring the ledger to what the machine has, unless it differs by noise. */
function topologyUpdate(
  view: HostView,
  topology: Topology,
): (UpdateTopology & { readonly reason: string }) | Refusal | undefined {
  const { host, pageSize, domains: known } = view;
  const knownAs = (id: number): Domain | undefined => known.find((each) => each.id === id);
  // The watermark in the ledger may be an operator's choice.
  const domains = updatedDomains(topology, view).map((spec) => {
    const was = knownAs(spec.id);
    return was ? { ...spec, minFree: `${was.minFree}pages` } : spec;
  });
  const local = readDomains(domainsFor(topology, pageSize), pageSize);
  if (isRefusal(local)) return local;
  const ids = [...new Set([...known, ...local].map(({ id }) => id))].sort((a, b) => a - b);
  const changed = ids.filter((id) => {
    const [was, is] = [knownAs(id), local.find((each) => each.id === id)];
    return !was || !is || differs(was, is, pageSize);
  });
  if (changed.length === 0) return undefined;
  const reason = `the machine differs from the ledger on ${nameDomains(changed)}`;
  return { type: 'UpdateTopology', host, domains, reason };
}

/** A ledger that was given no distances has none that could be wrong. */
function differs(was: Domain, is: Domain, pageSize: number): boolean {
  return (
    !isSameSize(was.pages, is.pages, pageSize) ||
    was.cpus.join() !== is.cpus.join() ||
    spell(was.hugePages) !== spell(is.hugePages) ||
    (was.distances !== undefined && was.distances.join() !== is.distances?.join())
  );
}

function spell(pools: Domain['hugePages'] = []): string {
  return pools.map(({ size, count }) => `${count}×${size}`).join();
}
