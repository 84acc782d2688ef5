import { join } from 'node:path';
import pLimit from 'p-limit';
import type { Service } from '@domainset/application';
import { describePages } from '@domainset/client';
import {
  byDomain,
  domainsetOf,
  type ErrorCode,
  type Ownership,
  present,
  RefusalError,
} from '@domainset/domain';
import { AGENT_SOCKET, Installation, type Machine, type Systemd } from '@domainset/machine';
import type { Duty } from '../agent/duty.js';
import type { AgentLog } from '../agent/log.js';
import { type Books, Mirror } from '../agent/mirror.js';
import { refusalOf } from '../release.js';
import type { Applicant, Berth, HookEvent, HostGround } from './applicant.js';
import { berthOf } from './berth.js';
import { StartingContainer } from './container.js';
import { Grants } from './grants.js';
import { StartingGuest } from './guest.js';
import { Numad } from './numad.js';
import { StartingService } from './service.js';
import { type Reply, serveHooks } from './socket.js';
import type { Starts } from './starts.js';

/** These are the ledger's word on the workload. Any other is a fault of ours, or of the way to it. */
const VERDICTS: readonly ErrorCode[] = ['ENOMEM', 'EDQUOT', 'EDEADLK', 'EBUSY', 'EINVAL'];
const OURS = ['hook', 'adoption'] as const;

/** Answers the hooks: grants what starts, confines it, and frees what ends. */
export class Admission implements Duty {
  private readonly mirror: Mirror;
  private readonly grants: Grants;
  private readonly numad = new Numad();
  /** A workload's release and its next start reach the ledger in the order that they happened. */
  private readonly inTurn = pLimit(1);

  constructor(
    service: Service,
    host: string,
    private readonly machine: Machine,
    private readonly systemd: Systemd,
    private readonly starts: Starts,
    private readonly log: AgentLog,
  ) {
    this.mirror = new Mirror(service, host);
    this.grants = new Grants(service, host);
  }

  /** An agent that cannot listen still has its other work, and on a host with no hooks no fault. */
  async serve(signal: AbortSignal): Promise<void> {
    const path = join(this.machine.root, AGENT_SOCKET);
    try {
      await serveHooks(path, (event, gone) => this.answer(event, gone), signal);
    } catch (error) {
      const { message } = refusalOf(error);
      if (new Installation(this.machine).connected().length > 0) this.log.trouble(message);
    }
  }

  private async answer(event: HookEvent, gone: AbortSignal): Promise<Reply> {
    if (event.action === 'advise') return { input: this.numad.answer(event.id) };
    try {
      const applicant = this.applicantOf(event);
      if (event.action === 'admit') return await this.admit(applicant, gone);
      await this.release(applicant.workload, 'it has ended');
      return {};
    } catch (error) {
      const { message } = error as Error;
      this.log.trouble(`Cannot ${event.action} ${event.id} for ${event.manager}. ${message}`);
      return { doubt: message };
    }
  }

  private applicantOf(event: HookEvent): Applicant {
    const { machine, systemd } = this;
    if (event.manager === 'podman') return new StartingContainer(event, machine);
    if (event.manager !== 'systemd') return new StartingGuest(event, machine, systemd, this.numad);
    if (!event.id.includes('/')) return new StartingService(event, machine, systemd);
    throw new RefusalError('EINVAL', 'That is not the name of a unit.');
  }

  private async admit(applicant: Applicant, gone: AbortSignal): Promise<Reply> {
    const { workload } = applicant;
    this.starts.begin(workload);
    try {
      const outcome = await this.inTurn(() => this.decide(applicant));
      if ('domains' in outcome) return { input: await this.confine(applicant, outcome, gone) };
      if ('refusal' in outcome) this.starts.end(workload);
      else await applicant.unconfine?.();
      return outcome;
    } catch (error) {
      // If it starts all the same, it is adopted where its memory really is.
      this.starts.end(workload);
      await applicant.unconfine?.();
      throw error;
    }
  }

  private async confine(
    applicant: Applicant,
    berth: Berth,
    gone: AbortSignal,
  ): Promise<string | undefined> {
    try {
      if (gone.aborted) throw new RefusalError('EAGAIN', 'Its hook had stopped waiting.');
      return await applicant.confine(berth);
    } catch (error) {
      await this.release(applicant.workload, 'it could not be confined');
      throw error;
    }
  }

  private async decide(applicant: Applicant): Promise<Berth | Reply> {
    const { workload } = applicant;
    let books = await this.mirror.refresh();
    const owner = books.ruleFor(workload);
    if (!owner) return {};
    const isWatching = books.view.mode === 'watch';
    if (await this.grants.free(books, workload, OURS, 'it is starting again')) {
      books = await this.mirror.refresh();
    }
    try {
      const berth = await this.grant(applicant, owner, books);
      return isWatching ? {} : berth;
    } catch (error) {
      const { code, message } = refusalOf(error);
      if (!VERDICTS.includes(code)) throw error;
      this.log.info(`${isWatching ? 'would refuse' : 'refuse'} ${workload}: ${message}`);
      return isWatching ? {} : { refusal: `${workload} is refused. ${code}: ${message}` };
    }
  }

  private async grant(applicant: Applicant, owner: Ownership, books: Books): Promise<Berth> {
    const { workload } = applicant;
    const ground = groundOf(books, owner.tenant);
    const need = await applicant.need(owner.rule, ground);
    if (!need) {
      const remedy = `Give the rule ${owner.rule.match} a size, or the workload a memory limit.`;
      throw new RefusalError('ENOENT', `Nothing says how large it is. ${remedy}`);
    }
    const answer = await this.grants.ask(books, owner.tenant, workload, need);
    if (!answer.ok)
      throw new RefusalError(answer.unreachable ? 'EIO' : answer.code, answer.message);
    const granted = describePages(byDomain(answer.pages), ground.pageSize);
    this.log.info(`grant ${owner.tenant}'s ${workload} ${granted}`);
    return berthOf(answer.pages, ground);
  }

  private release(workload: string, reason: string): Promise<void> {
    this.starts.end(workload);
    return this.inTurn(async () => {
      const isFreed = await this.grants.free(await this.mirror.refresh(), workload, OURS, reason);
      if (isFreed) this.log.info(`free ${workload}, as ${reason}`);
    });
  }
}

function groundOf({ view: { tenants, domains, pageSize } }: Books, name: string): HostGround {
  const { domainset, main, room } = present(
    tenants.find(({ tenant }) => tenant === name),
    name,
  );
  const partition = domainsetOf(domainset);
  return {
    pageSize,
    domains,
    partition,
    domainset: domainsetOf(main.domainset ?? domainset),
    room,
  };
}
