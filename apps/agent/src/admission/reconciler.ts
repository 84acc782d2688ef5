import { ADOPTED_FROM_BYTES, adoptionOf } from '@domainset/analysis';
import type { Service } from '@domainset/application';
import { bytesHeldBy, type Picture, poolsOf, totalPages } from '@domainset/domain';
import { Census, type Machine } from '@domainset/machine';
import { Allowance } from '../agent/allowance.js';
import type { Duty } from '../agent/duty.js';
import type { AgentLog } from '../agent/log.js';
import type { Books } from '../agent/mirror.js';
import { allocationsFrom, Grants, type Origin, stored } from './grants.js';
import type { Starts } from './starts.js';

/** The ledger keeps every event for good, and containers may come and go by the thousand. */
const ADOPTIONS = { burst: 200, everySeconds: 10 };

/**
 * Makes up for what no hook has told: a reboot, a guest that migrated away, a start while the agent
 * was away. With no `starts` the agent only records, and so only ends adoptions.
 */
export class Reconciler implements Duty {
  private readonly allowance = new Allowance(ADOPTIONS);

  constructor(
    private readonly service: Service,
    private readonly machine: Machine,
    private readonly log: AgentLog,
    private readonly starts?: Starts,
  ) {}

  async reclaim(books: Books, picture: Picture): Promise<void> {
    await this.freeEnded(books, picture);
    if (this.starts) await this.freePooled(books, picture);
    if (this.starts && books.view.mode !== 'watch') {
      await this.adoptStrays(books, picture, this.starts);
    }
  }

  private async freeEnded(books: Books, picture: Picture): Promise<void> {
    const origins: Origin[] = this.starts ? ['hook', 'adoption'] : ['adoption'];
    const seen = new Set(picture.workloads.map(({ workload }) => stored(workload)));
    const held = books.grants.filter((grant) => allocationsFrom(grant, origins).length > 0);
    const grants = new Grants(this.service, books.view.host);
    let census: Census | undefined;
    for (const { workload } of held) {
      if (seen.has(workload)) this.starts?.end(workload);
      if (seen.has(workload) || this.starts?.has(workload)) continue;
      // A picture leaves out a workload that holds nothing.
      census ??= new Census(this.machine);
      if (census.mayHave(workload, stored)) continue;
      await grants.free(books, workload, origins, 'it is no longer running');
      this.log.info(`free ${workload}, which is no longer running`);
    }
  }

  /**
   * A Proxmox guest is granted ordinary memory for the huge pages that its pool lacks. Once the
   * ledger has the grown pool, that would count twice. So it is freed, and the guest is adopted.
   */
  private async freePooled(books: Books, picture: Picture): Promise<void> {
    const { view, pageSize } = books;
    const hasEveryPool = picture.domains.every(({ id, hugePages }) => {
      const known = view.domains.find((each) => each.id === id)?.hugePages ?? [];
      return hugePages.every(
        ({ size, count }) => count <= (known.find((pool) => pool.size === size)?.count ?? 0),
      );
    });
    if (!hasEveryPool) return;
    for (const { workload, hugeBytes } of picture.workloads) {
      if (!workload.startsWith('vm:')) continue;
      const isPooled = books.grants.some(
        (grant) =>
          grant.workload === stored(workload) &&
          poolsOf(grant.pages).some((pool) => typeof pool === 'number') &&
          totalPages(grant.pages) * pageSize <= totalPages(hugeBytes),
      );
      const reason = 'its memory is now in a pool of huge pages';
      const grants = new Grants(this.service, view.host);
      if (isPooled && (await grants.free(books, workload, ['hook'], reason))) {
        this.log.info(`free ${workload}'s ordinary memory, as ${reason}`);
      }
    }
  }

  private async adoptStrays(books: Books, picture: Picture, starts: Starts): Promise<void> {
    const { view, grants, pageSize } = books;
    const granted = new Set(grants.flatMap(({ workload, basis }) => (basis ? workload : [])));
    for (const each of picture.workloads) {
      const { workload } = each;
      const tenant = books.ruleFor(workload)?.tenant;
      const isStray = !granted.has(stored(workload)) && !starts.has(workload);
      if (tenant === undefined || !isStray || bytesHeldBy(each) < ADOPTED_FROM_BYTES) continue;
      if (this.allowance.isSpent) return;
      this.allowance.spend();
      const reason = 'it is running without a grant';
      const adoption = adoptionOf({ host: view.host, pageSize }, tenant, each);
      const answer = await this.service.execute({ ...adoption, reason });
      if (answer.ok) this.log.info(`adopt ${tenant}'s ${workload}, as ${reason}`);
      else if (answer.code !== 'EEXIST') this.log.trouble(`${workload}: ${answer.message}`);
    }
  }
}
