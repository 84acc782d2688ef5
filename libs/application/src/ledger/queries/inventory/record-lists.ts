import { Inject, Injectable } from '@nestjs/common';
import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { Host, Tenant } from '@domainset/domain';
import {
  type AllocationView,
  HostStates,
  type ObjectView,
  type ThreadView,
  viewAllocation,
  viewObject,
  viewThread,
  viewWaiter,
  type WaiterView,
} from '@domainset/projections';
import { unlessDamaged } from '../../../common/doubts.js';
import {
  AcrossTenants,
  After,
  DEFAULT_PAGE_ITEMS,
  Limit,
  type Page,
} from '../../../common/read.js';
import { EVERYONE } from '../../../common/roles.js';
import { Moments } from '../moments.js';

abstract class RecordList<Answer> extends AcrossTenants<Answer> {
  @Limit() limit?: number;
  @After() after?: string;
}

type Kind = 'threads' | 'objects' | 'allocations' | 'waiters';
type RecordOf<Of extends Kind> = NonNullable<ReturnType<Tenant[Of]['first']>>;

/** Pages through one kind of tenants' records, in order of host, tenant and name. */
@Injectable()
export class RecordLists {
  constructor(
    @Inject(Moments) private readonly moments: Moments,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  async page<Of extends Kind, Item>(
    query: RecordList<Page<Item>>,
    kind: Of,
    view: (host: Host, tenant: Tenant, record: RecordOf<Of>, time?: string) => Item,
  ): Promise<Page<Item>> {
    const { limit = DEFAULT_PAGE_ITEMS, after = '' } = query;
    const items: Item[] = [];
    const time = await this.moments.clock(query.at);
    let last = after;
    for (const { host, revision, tenants } of await this.moments.views(query)) {
      // "," sorts before every character of a name, so these keys sort as their parts do.
      const wanted = tenants.filter(
        ({ tenant, counts }) => counts[kind] > 0 && `${host},${tenant},~` > after,
      );
      if (wanted.length === 0) continue;
      const { state } = (await unlessDamaged(query, this.states.at(host, { revision }))) ?? {};
      if (!state) continue;
      for (const tenant of wanted.flatMap((each) => state.tenants.get(each.tenant) ?? [])) {
        const prefix = `${host},${tenant.name},`;
        for (const name of [...tenant[kind].keys()].filter((key) => prefix + key > after).sort()) {
          if (items.length === limit) return { items, next: last };
          items.push(view(state, tenant, tenant[kind].get(name) as RecordOf<Of>, time));
          last = prefix + name;
        }
      }
    }
    return { items };
  }
}

export class ThreadsQuery extends RecordList<Page<ThreadView>> {
  static readonly id = 'threads';
  static readonly summary = 'List threads';
  static readonly route = 'GET /v1/threads';
  static readonly roles = EVERYONE;
}
export class ObjectsQuery extends RecordList<Page<ObjectView>> {
  static readonly id = 'objects';
  static readonly summary = 'List objects';
  static readonly route = 'GET /v1/objects';
  static readonly roles = EVERYONE;
}
export class AllocationsQuery extends RecordList<Page<AllocationView>> {
  static readonly id = 'allocations';
  static readonly summary = 'List live allocations';
  static readonly route = 'GET /v1/allocations';
  static readonly roles = EVERYONE;
}
export class QueueQuery extends RecordList<Page<WaiterView>> {
  static readonly id = 'queue';
  static readonly summary = 'List queued allocations';
  static readonly route = 'GET /v1/queue';
  static readonly roles = EVERYONE;
}

@QueryHandler(ThreadsQuery)
export class ThreadsHandler implements IQueryHandler<ThreadsQuery> {
  constructor(@Inject(RecordLists) private readonly lists: RecordLists) {}

  execute(query: ThreadsQuery): Promise<Page<ThreadView>> {
    return this.lists.page(query, 'threads', viewThread);
  }
}

@QueryHandler(ObjectsQuery)
export class ObjectsHandler implements IQueryHandler<ObjectsQuery> {
  constructor(@Inject(RecordLists) private readonly lists: RecordLists) {}

  execute(query: ObjectsQuery): Promise<Page<ObjectView>> {
    return this.lists.page(query, 'objects', viewObject);
  }
}

@QueryHandler(AllocationsQuery)
export class AllocationsHandler implements IQueryHandler<AllocationsQuery> {
  constructor(@Inject(RecordLists) private readonly lists: RecordLists) {}

  execute(query: AllocationsQuery): Promise<Page<AllocationView>> {
    return this.lists.page(query, 'allocations', viewAllocation);
  }
}

@QueryHandler(QueueQuery)
export class QueueHandler implements IQueryHandler<QueueQuery> {
  constructor(@Inject(RecordLists) private readonly lists: RecordLists) {}

  execute(query: QueueQuery): Promise<Page<WaiterView>> {
    return this.lists.page(query, 'waiters', viewWaiter);
  }
}
