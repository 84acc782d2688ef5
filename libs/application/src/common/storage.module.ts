import { type DynamicModule, Inject, Module, type OnApplicationShutdown } from '@nestjs/common';
import type { EventStore } from '@domainset/event-store';
import { Cache, Fleet, Histories, HostStates, Projector, Snapshots } from '@domainset/projections';
import { ENVIRONMENT, EVENT_STORE, STORAGE } from './environment.js';
import type { Storage } from './storage.js';

/** Gives every other module the store, the cache and the clock, and closes them on shutdown. */
@Module({})
export class StorageModule implements OnApplicationShutdown {
  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(Cache) private readonly cache: Cache,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  static on(storage: Storage): DynamicModule {
    const { store, cache, environment } = storage;
    const snapshots = new Snapshots(cache);
    const states = new HostStates(store, snapshots);
    const projector = new Projector(store, cache);
    const providers = [
      { provide: STORAGE, useValue: storage },
      { provide: EVENT_STORE, useValue: store },
      { provide: ENVIRONMENT, useValue: environment },
      { provide: Cache, useValue: cache },
      { provide: Snapshots, useValue: snapshots },
      { provide: HostStates, useValue: states },
      { provide: Fleet, useValue: new Fleet(store, cache, states) },
      { provide: Projector, useValue: projector },
      { provide: Histories, useValue: new Histories(projector, cache) },
    ];
    return { module: StorageModule, global: true, providers, exports: providers };
  }

  async onApplicationShutdown(): Promise<void> {
    this.states.saveNewest();
    this.cache.close();
    await this.store.close();
  }
}
