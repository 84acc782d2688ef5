import { Inject } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import { present, tenantOf } from '@domainset/domain';
import { type HostView, type ReplayedHost, viewHost } from '@domainset/projections';
import { hostAsSeenBy } from '../access/redaction.js';
import { onlyTenantOf } from '../common/caller.js';
import { type Preview, PreviewQuery } from '../ledger/commands/preview.js';
import { Dispatcher } from './dispatcher.js';

@QueryHandler(PreviewQuery)
export class PreviewHandler implements IQueryHandler<PreviewQuery> {
  constructor(@Inject(Dispatcher) private readonly dispatcher: Dispatcher) {}

  async execute({ command, context: { caller } }: PreviewQuery): Promise<Preview> {
    const { result, events, before, after } = await this.dispatcher.preview(caller, command);
    const tenant = onlyTenantOf(caller);
    const seen = (replayed: ReplayedHost): HostView =>
      present(hostAsSeenBy(caller, viewHost(replayed)), 'the host');
    return {
      result,
      events: events.filter((event) => tenant === undefined || tenantOf(event) === tenant),
      before: before.state.status === 'active' ? seen(before) : undefined,
      after: seen(after),
    };
  }
}
