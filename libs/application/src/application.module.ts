import { type DynamicModule, Inject, Module, type OnApplicationShutdown } from '@nestjs/common';
import { CqrsModule } from '@nestjs/cqrs';
import type { EventStore } from '@domainset/event-store';
import { Cache, Fleet, Histories, HostStates, Projector, Snapshots } from '@domainset/projections';
import { Issuer } from './access/tokens/issuer.js';
import { Keyring } from './access/tokens/keyring.js';
import {
  EnsureAdminTokenHandler,
  IssueTokenHandler,
  RevokeTokenHandler,
} from './access/tokens/token-commands.js';
import { Bindings } from './commands/bindings.js';
import { ExecuteCommandHandler } from './commands/execute-command.js';
import { RequestIndex } from './commands/request-index.js';
import { Writer } from './commands/writer.js';
import { Dispatcher } from './dispatcher.js';
import { ENVIRONMENT, EVENT_STORE, STORAGE } from './environment.js';
import { Upkeep } from './maintenance/upkeep.js';
import { Names } from './names.js';
import { QUERY_HANDLERS } from './queries/catalog.js';
import { AllocationLogs } from './queries/debugging/allocation-logs.js';
import { Periods } from './queries/history/periods.js';
import { RecordLists } from './queries/inventory/record-lists.js';
import { Feed } from './queries/log/feed.js';
import { HeadWatch } from './queries/log/head-watch.js';
import { LogEntries } from './queries/log/log-entries.js';
import { PositionFinder } from './queries/log/position-finder.js';
import { Moments } from './queries/moments.js';
import { Prospects } from './queries/planning/prospects.js';
import { RequestFinder } from './queries/planning/request-finder.js';
import { CacheCheck } from './queries/verification/cache-check.js';
import { ProjectionCheck } from './queries/verification/projection-check.js';
import { StreamAudit } from './queries/verification/stream-audit.js';
import { Times } from './queries/times.js';
import { Visibility } from './queries/visibility.js';
import { AvailableMemory } from './recording/available-memory.js';
import { IncidentIndex } from './recording/incident-index.js';
import { Dossiers } from './recording/queries/dossiers.js';
import { IncidentSearch } from './recording/queries/incident-search.js';
import { Recordings } from './recording/queries/recordings.js';
import { RecordHandler } from './recording/record.js';
import type { Storage } from './storage.js';

@Module({})
export class ApplicationModule implements OnApplicationShutdown {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Cache) private readonly cache: Cache,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  /** The module takes over the storage, and closes it on shutdown. */
  static on(storage: Storage): DynamicModule {
    const { store, cache, environment } = storage;
    const snapshots = new Snapshots(cache);
    const states = new HostStates(store, snapshots);
    const projector = new Projector(store, cache);
    const shared = [
      { provide: STORAGE, useValue: storage },
      { provide: EVENT_STORE, useValue: store },
      { provide: ENVIRONMENT, useValue: environment },
      { provide: Cache, useValue: cache },
      { provide: Snapshots, useValue: snapshots },
      { provide: HostStates, useValue: states },
      { provide: Fleet, useValue: new Fleet(store, cache, states) },
      { provide: Projector, useValue: projector },
      { provide: Histories, useValue: new Histories(projector, cache) },
      Dispatcher,
      HeadWatch,
      Issuer,
      Keyring,
    ];
    return {
      module: ApplicationModule,
      imports: [CqrsModule.forRoot()],
      providers: [
        ...shared,
        Bindings,
        EnsureAdminTokenHandler,
        IssueTokenHandler,
        RevokeTokenHandler,
        RequestIndex,
        Upkeep,
        Writer,
        ExecuteCommandHandler,
        Times,
        Visibility,
        Feed,
        Names,
        Moments,
        AllocationLogs,
        CacheCheck,
        StreamAudit,
        LogEntries,
        Periods,
        PositionFinder,
        ProjectionCheck,
        Prospects,
        RequestFinder,
        RecordLists,
        Dossiers,
        IncidentSearch,
        IncidentIndex,
        AvailableMemory,
        Recordings,
        RecordHandler,
        ...QUERY_HANDLERS,
      ],
      exports: shared,
    };
  }

  async onApplicationShutdown(): Promise<void> {
    this.states.saveNewest();
    this.cache.close();
    await this.store.close();
  }
}
