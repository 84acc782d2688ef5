import { Inject, Injectable } from '@nestjs/common';
import {
  domainOfCpu,
  findTenant,
  governanceOf,
  type Host,
  MAIN_THREAD,
  orThrow,
  type PolicySource,
} from '@domainset/domain';
import {
  Cache,
  type CheckedJson,
  fromCheckedJson,
  HostStates,
  type HostView,
  type Schema,
  toCheckedJson,
} from '@domainset/projections';

/** What would govern a request that names no thread or object. A host's view does not tell. */
export interface MainThread {
  readonly domainset: string;
  readonly source: PolicySource;
  readonly cursor: number;
  /** The domain of its CPU. */
  readonly local?: number;
  /** That of the host's next anonymous object. */
  readonly color: number;
}

/** A tenant's main thread, as of one view of its host. */
interface Entry extends Pick<HostView, 'host' | 'revision' | 'time'> {
  readonly main: MainThread;
}

const SCHEMA: Schema = {
  name: 'main_threads',
  version: 2,
  tables: {
    main_threads: `(tenant TEXT, host TEXT, checksum INTEGER NOT NULL, json TEXT NOT NULL,
      PRIMARY KEY (tenant, host)) WITHOUT ROWID`,
  },
};

/** Kept in the cache beside the views, so that a host that has been idle is not loaded. */
@Injectable()
export class MainThreads {
  constructor(
    @Inject(Cache) private readonly cache: Cache,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  /** By host. Every view must be of a host that admits the tenant. */
  async of(
    tenant: string,
    views: readonly HostView[],
    signal?: AbortSignal,
  ): Promise<Map<string, MainThread>> {
    const known = this.load(tenant);
    const fresh: Entry[] = [];
    for (const { host, revision, time } of views) {
      const entry = known.get(host);
      if (entry?.revision === revision && entry.time === time) continue;
      signal?.throwIfAborted();
      const { state } = await this.states.at(host, { revision });
      fresh.push({ host, revision, time, main: mainThreadOf(state, tenant) });
    }
    if (fresh.length > 0) this.save(tenant, fresh);
    return new Map([...known.values(), ...fresh].map(({ host, main }) => [host, main]));
  }

  private load(tenant: string): Map<string, Entry> {
    const rows = this.cache.read(SCHEMA, (sql) =>
      sql.all<CheckedJson>('SELECT checksum, json FROM main_threads WHERE tenant = ?', tenant),
    );
    const entries = rows.flatMap((row) => (fromCheckedJson(row) as Entry | undefined) ?? []);
    return new Map(entries.map((entry) => [entry.host, entry]));
  }

  private save(tenant: string, entries: readonly Entry[]): void {
    this.cache.write(SCHEMA, (sql) => {
      for (const entry of entries) {
        const { checksum, json } = toCheckedJson(entry);
        sql.run(
          'REPLACE INTO main_threads VALUES (?, ?, ?, ?)',
          tenant,
          entry.host,
          checksum,
          json,
        );
      }
    });
  }
}

function mainThreadOf(host: Host, name: string): MainThread {
  const tenant = orThrow(findTenant(host, name));
  const { domainset, source, cursor } = governanceOf(tenant, { thread: MAIN_THREAD });
  const local = domainOfCpu(host, tenant.threads.get(MAIN_THREAD)?.cpu);
  return { domainset: domainset.text, source, cursor, local, color: host.objectsMade };
}
