import { Inject, Injectable } from '@nestjs/common';
import {
  didYouMean,
  missingHost,
  missingTenant,
  quote,
  type Refusal,
  refuse,
} from '@domainset/domain';
import { Fleet, HostStates } from '@domainset/projections';
import type { Caller } from '../common/caller.js';

interface Named {
  readonly host: string;
  readonly tenant?: string;
}

/** "Did you mean" for hosts and tenants, for callers who may know all their names. */
@Injectable()
export class Names {
  private hosts?: Promise<string[]>;

  constructor(
    @Inject(Fleet) private readonly fleet: Fleet,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  async withSuggestion(refusal: Refusal, named: Named, { role }: Caller): Promise<Refusal> {
    if (role !== 'admin' && role !== 'auditor') return refusal;
    const { host, tenant = '' } = named;
    const unregistered = { name: host, status: 'unregistered' } as const;
    if (refusal.message === missingHost(unregistered).message) {
      const others = (await this.hostNames()).filter((name) => name !== host);
      return missingHost(unregistered, others);
    }
    if (refusal.message !== missingTenant(host, tenant).message) return refusal;
    const others = this.states.remembered(host)?.state.tenants.delete(tenant).keys() ?? [];
    const hint = didYouMean(tenant, others);
    return hint ? refuse('ENOENT', `${host} has no tenant ${quote(tenant)}.${hint}`) : refusal;
  }

  /** A batch of misspelt commands shares one read of the names. If it fails, none is suggested. */
  private hostNames(): Promise<string[]> {
    return (this.hosts ??= this.fleet
      .names()
      .catch(() => [])
      .finally(() => (this.hosts = undefined)));
  }
}
