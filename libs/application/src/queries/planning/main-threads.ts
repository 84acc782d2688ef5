import { Inject, Injectable } from '@nestjs/common';
import { type MainThread, mainThreadOf } from '@domainset/analysis';
import {
  Cache,
  type CheckedJson,
  fromCheckedJson,
  HostStates,
  type HostView,
  type Schema,
  toCheckedJson,
} from '@domainset/projections';

/** Every tenant's main thread, as of one view of a host. */
interface Entry extends Pick<HostView, 'host' | 'revision' | 'time'> {
  readonly mains: Readonly<Record<string, MainThread>>;
}

const SCHEMA: Schema = {
  name: 'main_threads',
  version: 3,
  tables: {
    main_threads: '(host TEXT PRIMARY KEY, checksum INTEGER NOT NULL, json TEXT NOT NULL)',
  },
};

/** Kept in the cache beside the views, so that a host that has been idle is not loaded. */
@Injectable()
export class MainThreads {
  private readonly entries = new WeakMap<HostView, Entry>();

  constructor(
    @Inject(Cache) private readonly cache: Cache,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  /** A tenant's, by host. Every view must be of a host that admits it. */
  async of(
    tenant: string,
    views: readonly HostView[],
    signal?: AbortSignal,
  ): Promise<Map<string, MainThread | undefined>> {
    const unseen = views.filter((view) => !this.entries.has(view));
    const saved = this.load(unseen);
    const fresh: Entry[] = [];
    for (const [index, view] of unseen.entries()) {
      signal?.throwIfAborted();
      const entry = saved[index] ?? (await this.build(view));
      if (entry !== saved[index]) fresh.push(entry);
      this.entries.set(view, entry);
    }
    if (fresh.length > 0) this.save(fresh);
    return new Map(views.map((view) => [view.host, this.entries.get(view)?.mains[tenant]]));
  }

  private async build({ host, revision, time }: HostView): Promise<Entry> {
    const { state } = await this.states.at(host, { revision });
    const mains = state.tenants.map((tenant) => mainThreadOf(state, tenant));
    return { host, revision, time, mains: Object.fromEntries(mains) };
  }

  private load(views: readonly HostView[]): (Entry | undefined)[] {
    return this.cache.read(SCHEMA, (sql) =>
      views.map(({ host, revision, time }) => {
        const row = sql.get<CheckedJson>('SELECT * FROM main_threads WHERE host = ?', host);
        const entry = row && (fromCheckedJson(row) as Entry | undefined);
        return entry?.revision === revision && entry.time === time ? entry : undefined;
      }),
    );
  }

  private save(entries: readonly Entry[]): void {
    this.cache.write(SCHEMA, (sql) => {
      for (const entry of entries) {
        const { checksum, json } = toCheckedJson(entry);
        sql.run('REPLACE INTO main_threads VALUES (?, ?, ?)', entry.host, checksum, json);
      }
    });
  }
}
