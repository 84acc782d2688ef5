import { type Granted, type OwnerOf, ownersBy } from '@domainset/analysis';
import type { HostView, Service } from '@domainset/application';
import { missingHost, ownerOfWorkload, type Ownership, RefusalError } from '@domainset/domain';

/** What the ledger says of this host. */
export interface Books extends Granted {
  readonly view: HostView;
  readonly ownerOf: OwnerOf;
  readonly ruleFor: (workload: string) => Ownership | undefined;
}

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
export class Mirror {
  /** It stays while the ledger is away. */
  latest?: Books;
  /** A request is open that ends when the host changes. */
  isWaiting = false;
  private listener?: Listener;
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
  async current(): Promise<Books> {
    const { latest, host } = this;
    if (!latest) return this.refresh();
    if (this.isWaiting) return latest;
    const { revision } = await this.service.ask('revision', { host });
    return revision === latest.view.revision ? this.keep(latest) : this.refresh();
  }

  async refresh(): Promise<Books> {
    return this.keep(await this.read());
  }

  private keep(books: Books): Books {
    this.latest = books;
    if (this.listener && !this.isWaiting) void this.wait(this.listener);
    return books;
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

  private async read(): Promise<Books> {
    const { host, service } = this;
    const view = await service.ask('host', { host });
    if (view.status !== 'active') {
      const { code, message } = missingHost({ name: host, status: view.status });
      throw new RefusalError(code, message);
    }
    if (view.revision === this.latest?.view.revision) return this.latest;
    const { pageSize, tenants } = view;
    const { grants } = tenants.some(({ pages }) => pages > 0)
      ? await service.ask('workloadGrants', { host, at: `${view.revision}` })
      : { grants: [] };
    const rules = tenants.map(({ tenant, workloads = [] }) => [tenant, workloads] as const);
    return {
      view,
      pageSize,
      tenants,
      grants,
      ownerOf: ownersBy(tenants, grants),
      ruleFor: (workload) => ownerOfWorkload(rules, workload),
    };
  }
}
