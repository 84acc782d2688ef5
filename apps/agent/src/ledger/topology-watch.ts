import type { HostView, Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import {
  DEFAULT_PAGE_SIZE,
  type Domain,
  isRefusal,
  nameDomains,
  orThrow,
  type Picture,
  readDomains,
  type Refusal,
  RefusalError,
  type RegisterHost,
  type UpdateTopology,
} from '@domainset/domain';
import { type Machine, readLocalTopology } from '@domainset/machine';
import { domainsFor, type Topology, updatedDomains } from '@domainset/text';
import { isSameSize } from './local-domains.js';
import { TokenBucket } from '../token-bucket.js';
import type { AgentLog } from '../log.js';

/** CPUs and distances are not in a picture, so they are read again after this long. */
const RECHECK_MS = 60_000;
/** A pool with surplus pages changes its size with every program that maps some. */
const UPDATES = { burst: 6, everySeconds: 600 };

export interface TopologySettings {
  /** Registers the host if the ledger has never had it. */
  readonly registers?: boolean;
  readonly keepTopology?: boolean;
  readonly dryRun?: boolean;
}

/** Keeps the ledger's topology equal to the machine's. */
export class TopologyWatch {
  private readonly bucket = new TokenBucket(UPDATES);
  private agreed?: { readonly outline: string; readonly at: number };

  constructor(
    private readonly machine: Machine,
    private readonly log: AgentLog,
    private readonly settings: TopologySettings,
  ) {}

  /** False if this agent does not register hosts. */
  async register(service: Service, host: string): Promise<boolean> {
    if (!this.settings.registers) return false;
    // Tied to an empty log, so that a host that an operator has retired stays retired.
    const answer = await service.execute(await registrationOf(this.machine, host), {
      expectedRevision: -1,
    });
    if (answer.ok) this.log.info(`register this machine as ${host}`);
    else if (answer.code === 'EPERM') {
      const remedy = `With an administrator's token, run "domainset record --once" here first.`;
      throw new RefusalError('EPERM', `This token may not register ${host}. ${remedy}`);
    } else if (answer.unreachable) throw new UnreachableError(answer.message);
    else if (!answer.stale) orThrow(answer);
    return true;
  }

  async check(service: Service, view: HostView, picture: Picture): Promise<void> {
    const outline = JSON.stringify([
      picture.domains.map(({ id, bytes, hugePages }) => [id, bytes, poolsText(hugePages)]),
      view.domains.map(({ id, pages, hugePages }) => [id, pages, poolsText(hugePages)]),
    ]);
    const at = performance.now();
    if (outline === this.agreed?.outline && at - this.agreed.at < RECHECK_MS) return;
    const fault = await this.record(service, view);
    if (fault !== undefined) this.log.trouble(fault);
    this.agreed = fault === undefined ? { outline, at } : undefined;
  }

  /** Gives the reason if the ledger is left with another topology than the machine's. */
  private async record(service: Service, view: HostView): Promise<string | undefined> {
    const { keepTopology, dryRun } = this.settings;
    const topology = await readLocalTopology(this.machine.root);
    const update = isRefusal(topology) ? topology : topologyUpdate(view, topology);
    if (!update || isRefusal(update)) return update?.message;
    const unrecorded = `The topology is not recorded, though ${update.reason}.`;
    if (keepTopology) return unrecorded;
    if (this.bucket.isEmpty) return `${unrecorded} It changes too often, so that will wait.`;
    const answer = await service.execute(update, { dryRun });
    if (!answer.ok) return `${unrecorded} ${answer.message}`;
    this.bucket.take();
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
    poolsText(was.hugePages) !== poolsText(is.hugePages) ||
    (was.distances !== undefined && was.distances.join() !== is.distances?.join())
  );
}

function poolsText(pools: Domain['hugePages'] = []): string {
  return pools.map(({ size, count }) => `${count}×${size}`).join();
}
