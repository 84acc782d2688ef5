import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { RefusalError } from '@domainset/domain';
import type { AllocationName, Tip } from '@domainset/projections';
import { confinedTo } from '../../../access/caller.js';
import { integer, NAME } from '../../../shapes/rule.js';
import { REVISION } from '../../../shapes/rules.js';
import { Optional } from '../../../shapes/shape.js';
import { At, Host, Read } from '../../read.js';
import { Timeline } from '../../timeline.js';
import { Dossiers } from './dossier.js';
import type { Explanation } from './explanation.js';
import { explanationOf } from './reading.js';

/** Why a request was placed, queued or denied as it was. Name it, or give one of its revisions. */
export class ExplainQuery extends Read<Explanation> {
  @Host() host!: string;
  @Optional(NAME, 'The name of the tenant.') tenant?: string;
  @Optional(NAME, 'The name of an allocation, live or not.') allocation?: string;
  @Optional(REVISION, 'An event about an allocation, in place of its name.') revision?: number;
  @At() at?: string;
  @Optional(integer(0), "One page to locate, from the allocation's start.") page?: number;
}

@QueryHandler(ExplainQuery)
export class ExplainHandler implements IQueryHandler<ExplainQuery> {
  constructor(
    @Inject(Timeline) private readonly timeline: Timeline,
    @Inject(Dossiers) private readonly dossiers: Dossiers,
  ) {}

  async execute(query: ExplainQuery): Promise<Explanation> {
    const { context, page } = query;
    const dossier = await this.dossiers.open(...(await this.subjectOf(query)), context);
    const { allocation, pages } = dossier.opening.data;
    if (page !== undefined && page >= pages) {
      const message = `${allocation} has no page ${page}. Give one from 0 to ${pages - 1}.`;
      throw new RefusalError('EINVAL', message);
    }
    return explanationOf(dossier, context.caller, page);
  }

  private async subjectOf(query: ExplainQuery): Promise<[AllocationName, Tip]> {
    const { context, host, allocation, revision, at } = query;
    const tenant = confinedTo(context.caller) ?? query.tenant;
    if (revision !== undefined) {
      if (at !== undefined) throw new RefusalError('EINVAL', 'Give "revision" or "at", not both.');
      const tip = await this.timeline.tip({ context, host, at: String(revision) });
      return [await this.dossiers.nameAt(tip, { tenant, allocation }), tip];
    }
    if (tenant === undefined || allocation === undefined) {
      const message =
        'Name a tenant and its allocation, or give the revision of an event about it.';
      throw new RefusalError('EINVAL', message);
    }
    return [{ host, tenant, allocation }, await this.timeline.tip(query)];
  }
}
