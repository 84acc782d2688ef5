import { Inject, Injectable } from '@nestjs/common';
import { availableBytes, type DomainBytes, RECORDING } from '@domainset/domain';
import { type EventStore, type Link, RecordingChain } from '@domainset/event-store';
import { type Environment, ENVIRONMENT, EVENT_STORE } from '../common/environment.js';
import { forEachHost } from './incident-index.js';
import type { StoredEntry } from './stored-entry.js';

interface Reading extends Link {
  readonly available: DomainBytes;
}

const CURRENT_MS = RECORDING.silenceMs + RECORDING.clockLeadMs;

/** What each host's kernel could still give on each domain. It reads only the entries that are new. */
@Injectable()
export class AvailableMemory {
  private readonly readings = new Map<string, Reading>();

  constructor(
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  /** A host is left out if its recording is missing, damaged or out of date. */
  async of(hosts: readonly { readonly host: string }[]): Promise<Map<string, DomainBytes>> {
    const forget = (host: string): void => void this.readings.delete(host);
    return new Map(await forEachHost(hosts, forget, ({ host }) => this.read(host)));
  }

  private async read(host: string): Promise<[string, DomainBytes] | undefined> {
    const chain = new RecordingChain<StoredEntry>(this.store, host, 'pictures');
    const head = await chain.head();
    if (!head || Math.abs(this.environment.now() - Date.parse(head.time)) > CURRENT_MS)
      return undefined;
    const earlier = this.readings.get(host);
    if (earlier?.hash === head.hash) return [host, earlier.available];

    const whole = head.revision - head.back;
    const isUsable = earlier && earlier.revision >= whole && earlier.revision < head.revision;
    const base = isUsable ? earlier : undefined;
    const available: Record<number, number> = { ...base?.available };
    for await (const page of chain.read(base ? base.revision + 1 : whole, head.revision, base)) {
      for (const { item } of page) {
        const { domains = [] } = item.type === 'PictureTaken' ? item.data.picture : item.data;
        for (const domain of domains) available[domain.id] = Math.max(0, availableBytes(domain));
      }
    }
    this.readings.set(host, { revision: head.revision, hash: head.hash, available });
    return [host, available];
  }
}
