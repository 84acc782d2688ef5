import { ownersBy } from '@domainset/analysis';
import type { Service, WorkloadGrants } from '@domainset/application';
import { missingHost, ownerOfWorkload, RefusalError } from '@domainset/domain';
import type { LedgerView } from '../decision/snapshot.js';

export interface Listener {
  /** Ends the listening. */
  readonly signal: AbortSignal;
  readonly onChange: () => void;
}

/** `fetch` gives up after 300. TCP's keep-alive finds a dead connection in about a minute. */
const WAIT_SECONDS = 280;
/** For a service that hangs. */
const GRACE_SECONDS = 10;

/** The agent's copy of its host's ledger. */
export class LedgerReader {
  /** It stays while the ledger is away. */
  latest?: LedgerView;
  /** A request is open that ends when the host changes. */
  isWaiting = false;
  private listener?: Listener;
  private isOutdated = false;
  /** The first wait is cut short, so that agents that started together do not ask together. */
  private timeout = Math.ceil(Math.random() * WAIT_SECONDS);

  constructor(
    private readonly service: Pick<Service, 'ask'>,
    private readonly host: string,
  ) {}

  /** From now on each refresh is followed by a wait for the next change. */
  listen(listener: Listener): void {
    this.listener = listener;
  }

  /** Asks nothing while it would be told of a change, and else the least that it can. */
  async current(): Promise<LedgerView> {
    const { latest, host } = this;
    if (!latest) return this.refresh();
    if (this.isWaiting && !this.isOutdated) return latest;
    this.isOutdated = false;
    const { revision } = await this.service.ask('revision', { host });
    return revision === latest.view.revision ? this.keep(latest) : this.refresh();
  }

  /** Has `current` ask, as after a write of our own, which the wait may not have told yet. */
  invalidate(): void {
    this.isOutdated = true;
  }

  private async refresh(): Promise<LedgerView> {
    return this.keep(await this.read());
  }

  private keep(ledger: LedgerView): LedgerView {
    this.latest = ledger;
    if (this.listener && !this.isWaiting) void this.wait(this.listener);
    return ledger;
  }

  /** A failure only ends the wait: the next refresh meets it too, and reports it. */
  private async wait({ signal, onChange }: Listener): Promise<void> {
    this.isWaiting = true;
    try {
      while ((await this.nextRevision(signal)) === this.latest?.view.revision);
    } catch {
      return;
    } finally {
      this.isWaiting = false;
    }
    onChange();
  }

  private async nextRevision(ending: AbortSignal): Promise<number> {
    ending.throwIfAborted();
    const { timeout } = this;
    this.timeout = WAIT_SECONDS;
    const request = new AbortController();
    const giveUp = (): void => request.abort();
    const deadline = setTimeout(giveUp, (timeout + GRACE_SECONDS) * 1000);
    ending.addEventListener('abort', giveUp);
    try {
      const input = { host: this.host, after: this.latest?.view.revision, timeout };
      // Between two tries of a busy service, no change would be told.
      const options = { signal: request.signal, impatient: true };
      return (await this.service.ask('revision', input, options)).revision;
    } finally {
      clearTimeout(deadline);
      ending.removeEventListener('abort', giveUp);
    }
  }

  private async read(): Promise<LedgerView> {
    const { host, service } = this;
    const view = await service.ask('host', { host });
    if (view.status !== 'active') {
      const { code, message } = missingHost({ name: host, status: view.status });
      throw new RefusalError(code, message);
    }
    if (view.revision === this.latest?.view.revision) return this.latest;
    const { pageSize, tenants } = view;
    const hasAny = tenants.some(({ pages, counts }) => pages > 0 || counts.threads > 1);
    const none = { allocations: [] };
    const granted = hasAny
      ? await service.ask('workloadGrants', { host, at: `${view.revision}` })
      : none;
    const { grants = [], allocations, runs = [] } = granted as Partial<WorkloadGrants>;
    if (!allocations)
      throw new RefusalError('EIO', 'The service is older than this agent. Upgrade the service.');
    const rules = tenants.map(({ tenant, workloads = [] }) => [tenant, workloads] as const);
    return {
      view,
      pageSize,
      tenants,
      grants,
      allocations,
      runs,
      ownerOf: remembered(ownersBy(tenants, grants)),
      ruleFor: remembered((workload) => ownerOfWorkload(rules, workload)),
    };
  }
}

/** Every look asks about the same workloads, and a host may have thousands of rules. */
function remembered<Value>(
  find: (workload: string, cgroup?: string) => Value,
): (workload: string, cgroup?: string) => Value {
  const known = new Map<string, { value: Value; cgroup?: string }>();
  return (workload, cgroup) => {
    let entry = known.get(workload);
    if (!entry || entry.cgroup !== cgroup)
      known.set(workload, (entry = { value: find(workload, cgroup), cgroup }));
    return entry.value;
  };
}
