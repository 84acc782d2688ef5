import { RefusalError } from '@domainset/domain';
import type { Cache } from '../cache/cache.js';
import type { Projector } from '../cache/projector.js';
import type { OnProgress } from '../fleet/fleet.js';
import { HostLedger } from './host-ledger.js';
import { LEDGER } from './ledger.js';
import { LedgerGap, LedgerRows } from './ledger-rows.js';

/** A host, and the revision up to which its ledger is read. */
interface Head {
  readonly host: string;
  readonly revision: number;
}

interface Watch {
  readonly signal?: AbortSignal;
  readonly onProgress?: OnProgress;
}

const MOST_ATTEMPTS = 3;

/** Brings hosts' ledgers up to date, and lends them to a reader for one transaction. */
export class Ledgers {
  constructor(
    private readonly projector: Projector,
    private readonly cache: Cache,
  ) {}

  async read<Value>(
    heads: readonly Head[],
    reader: (ledgers: HostLedger[]) => Value,
    watch: Watch = {},
  ): Promise<Value> {
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      try {
        return await this.catchUpAndRead(heads, reader, watch);
      } catch (error) {
        if (!(error instanceof LedgerGap)) throw error;
        this.cache.clear();
      }
    }
    throw new RefusalError('EAGAIN', 'The cache keeps being emptied. Try again.');
  }

  private async catchUpAndRead<Value>(
    heads: readonly Head[],
    reader: (ledgers: HostLedger[]) => Value,
    { signal, onProgress }: Watch,
  ): Promise<Value> {
    const total = heads.reduce((sum, { revision }) => sum + revision + 1, 0);
    let done = 0;
    const onRevision = (revision: number): void => {
      signal?.throwIfAborted();
      onProgress?.(Math.min(total, done + revision + 1), total);
    };
    const [last, ...others] = heads;
    if (!last) return reader([]);
    for (const { host, revision } of others) {
      await this.projector.read(LEDGER, host, () => undefined, onRevision);
      done += revision + 1;
    }
    return this.projector.read(
      LEDGER,
      last.host,
      (sql) =>
        reader(
          heads.map(({ host, revision }) => new HostLedger(new LedgerRows(sql, host), revision)),
        ),
      onRevision,
    );
  }
}
