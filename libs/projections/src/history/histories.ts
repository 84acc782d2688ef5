import { setImmediate } from 'node:timers/promises';
import { RefusalError } from '@domainset/domain';
import type { Cache } from '../cache/cache.js';
import type { Head, Projector } from '../cache/projector.js';
import { countEvents, type OnProgress } from '../progress.js';
import { HISTORY_INDEX } from './history-index.js';
import { HistoryRows, MissingHistoryRow } from './history-rows.js';
import { HostHistory } from './host-history.js';
import { Slices } from './slices.js';

interface ReadOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: OnProgress;
}

type SlowReader<Value> = (histories: HostHistory[]) => Iterator<void, Value, void>;

const MOST_ATTEMPTS = 3;

/** Brings the history index up to date, and passes hosts' histories to a reader. */
export class Histories {
  constructor(
    private readonly projector: Projector,
    private readonly cache: Cache,
  ) {}

  /** For a reader that is quick enough for one transaction. */
  read<Value>(
    heads: readonly Head[],
    reader: (histories: HostHistory[]) => Value,
    options?: ReadOptions,
  ): Promise<Value> {
    const inOneStep: SlowReader<Value> = (histories) => ({
      next: () => ({ done: true, value: reader(histories) }),
    });
    return this.readInSlices(heads, inOneStep, options);
  }

  /** Other work gets a turn where the reader yields. It starts again if the cache is emptied. */
  async readInSlices<Value>(
    heads: readonly Head[],
    reader: SlowReader<Value>,
    options: ReadOptions = {},
  ): Promise<Value> {
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      try {
        return await this.catchUpAndRead(heads, reader, options);
      } catch (error) {
        if (!(error instanceof MissingHistoryRow)) throw error;
        this.cache.clear();
      }
    }
    throw new RefusalError('EAGAIN', 'The cache keeps being emptied. Try again.');
  }

  private async catchUpAndRead<Value>(
    heads: readonly Head[],
    reader: SlowReader<Value>,
    { signal, onProgress }: ReadOptions,
  ): Promise<Value> {
    const total = countEvents(heads.map(({ revision }) => revision));
    const onRevision = (revision: number): void =>
      onEvents(total - (last?.revision ?? 0) + revision);
    const onEvents = (done: number): void => {
      signal?.throwIfAborted();
      onProgress?.(Math.min(total, done), total);
    };
    const [last, ...others] = heads;
    await this.projector.catchUpAll([HISTORY_INDEX], others, { onEvents });
    const slices = new Slices((sql) =>
      reader(
        heads.map(({ host, revision }) => new HostHistory(new HistoryRows(sql, host), revision)),
      ),
    );
    for (;;) {
      const step = last
        ? await this.projector.read(
            HISTORY_INDEX,
            last.host,
            slices.next(),
            onRevision,
            last.revision,
          )
        : this.cache.read(HISTORY_INDEX, slices.next());
      if (step.done) return step.value;
      await setImmediate();
      signal?.throwIfAborted();
    }
  }
}
