import { Inject, Injectable } from '@nestjs/common';
import { type Command, orThrow, RefusalError } from '@domainset/domain';
import { DamagedStreamError } from '@domainset/event-store';
import { HostStates, type Moment } from '@domainset/projections';
import { denialOfHost } from '../../access/rules.js';
import type { Caller } from '../../common/caller.js';
import { type Answer, answerTo } from '../../common/write-request.js';
import type { Field } from '../../shapes/shape.js';
import { Moments, type Subject } from './moments.js';

/** Keeps a tenant to the hosts that admit it, and an agent to its own. The rest do not show. */
@Injectable()
export class Visibility {
  constructor(
    @Inject(HostStates) private readonly states: HostStates,
    @Inject(Moments) private readonly moments: Moments,
  ) {}

  /** The fields that narrow a query to what its caller may see. */
  async narrow(query: Subject, fields: ReadonlyMap<string, Field>): Promise<object> {
    const { host, at, context } = query;
    const { caller } = context;
    if (caller.role === 'agent') return fields.has('host') ? { host: caller.host } : {};
    if (caller.role !== 'tenant') return {};
    const isAdmitted =
      host === undefined ||
      (await this.admits(host, caller.tenant)) ||
      (at !== undefined && (await this.admits(host, caller.tenant, await this.moments.moment(at))));
    if (!isAdmitted) orThrow(denialOfHost(caller, host));
    return fields.has('tenant') ? { tenant: caller.tenant } : {};
  }

  /**
   * Hides the failure of a tenant's command on a host that does not admit it. Such a command writes
   * nothing, so checking only after a failure is enough, and spares successful commands a read.
   */
  async redactFailure(caller: Caller, { host }: Command, answer: Answer): Promise<Answer> {
    if (caller.role !== 'tenant' || answer.ok || answer.unreachable) return answer;
    // A denial that was logged has a revision, and only an admitted tenant gets that far.
    if (answer.revision !== undefined) return answer;
    try {
      return (await this.admits(host, caller.tenant)) ? answer : denialOfHost(caller, host);
    } catch (error) {
      if (error instanceof RefusalError) return answerTo(error);
      throw error;
    }
  }

  async mayKnow(caller: Caller, host: string): Promise<boolean> {
    if (caller.role === 'agent') return host === caller.host;
    return caller.role !== 'tenant' || this.admits(host, caller.tenant);
  }

  async admits(host: string, tenant: string, moment?: Moment): Promise<boolean> {
    try {
      return (await this.states.at(host, moment)).state.tenants.has(tenant);
    } catch (error) {
      if (!(error instanceof DamagedStreamError)) throw error;
      return error.revision > 0 && this.admits(host, tenant, { revision: error.revision - 1 });
    }
  }
}
