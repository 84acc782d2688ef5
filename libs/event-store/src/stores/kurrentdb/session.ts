import { setTimeout as delay } from 'node:timers/promises';
import type {
  AppendResult,
  AppendStreamState,
  EventData,
  KurrentDBClient,
} from '@kurrent/kurrentdb-client';
import type { LogRecord } from '../../event-store.js';
import { Page } from '../pages.js';
import {
  type Channel,
  channelOf,
  createClient,
  isConnected,
  type ReadCall,
  type ReadRequest,
  startRead,
} from './client-internals.js';
import { Outage } from './failures.js';
import type { ReadResponse, RecordedEvent } from './read-response.js';
import { lastOfServer } from './requests.js';
import { invalidAddress, type ServerSettings } from './settings.js';

/**
 * The server gets an append's deadline as a time of day, so a near one fails every append from a
 * machine whose clock is behind. It applies its own, shorter, limit anyway.
 */
const SERVER_DEADLINE_MS = 24 * 60 * 60 * 1000;

/** How often the server is probed during a filtered read, so that a slow reply is still in time. */
const PROBES_PER_TIMEOUT = 4;
/** A hundredth of a real server's speed. A filtered read that is slower than this has stalled. */
const SLOWEST_SKIP_BYTES_PER_MS = 1024;

const STOPPED = new Error('The subscription was stopped');

export interface SubscribeOptions {
  readonly signal: AbortSignal;
  /** A subscription that stays quiet this long just ends. */
  readonly quietMs: number;
}

export interface PageOptions<Item> {
  /** Undefined leaves the event out. */
  readonly convert: (event: RecordedEvent) => Item | undefined;
  readonly isLast?: (record: Item) => boolean;
}

/** One client and its connection, with a timeout on every wait. A failed session is replaced. */
export class Session {
  private readonly client: KurrentDBClient;
  private readonly interrupts = new Set<() => void>();
  private channel: Channel | undefined;
  private ended = false;

  constructor(
    private readonly settings: ServerSettings,
    leader?: string,
  ) {
    try {
      this.client = createClient(settings.connectionString(leader));
    } catch {
      // The client's message may quote the address.
      throw invalidAddress('the client refused it. Check that its certificate files are PEM.');
    }
  }

  async isConnected(): Promise<boolean> {
    return isConnected(await this.connect());
  }

  append(name: string, events: EventData[], streamState: AppendStreamState): Promise<AppendResult> {
    const options = { streamState, requiresLeader: true, deadline: SERVER_DEADLINE_MS };
    return this.withTimeout(() => this.client.appendToStream(name, events, options));
  }

  /** Yields a subscription's events as they arrive, in batches that may be empty. */
  async *subscribe(
    request: ReadRequest,
    { signal, quietMs }: SubscribeOptions,
  ): AsyncGenerator<RecordedEvent[]> {
    const call = await this.startRead(request);
    const responses = call[Symbol.asyncIterator]() as AsyncIterator<ReadResponse>;
    try {
      // The confirmation must come within the usual timeout. Only later waits may take `quietMs`.
      let next = await this.withTimeout(() => responses.next(), signal);
      while (next.done !== true) {
        yield [next.value, ...buffered(call)].flatMap(({ event }) => event ?? []);
        next = await this.withTimeout(() => responses.next(), signal, quietMs);
      }
    } catch (error) {
      if (error !== STOPPED) throw error;
    } finally {
      call.cancel();
    }
  }

  /** Collects a read's events, until they end or the page is full. */
  async page<Item extends LogRecord>(
    request: ReadRequest,
    pageOptions: PageOptions<Item>,
  ): Promise<Page<Item>> {
    const call = await this.startRead(request);
    const options = request.getOptions();
    const probing = options?.hasFilter() ? new AbortController() : undefined;
    try {
      return await this.withTimeout((renew) => {
        const page = collect(call.on('data', renew), Number(options?.getCount()), pageOptions);
        return probing ? Promise.race([page, this.probe(renew, probing.signal)]) : page;
      });
    } finally {
      probing?.abort();
      call.cancel();
    }
  }

  /** Fails every call in progress, and lets go of all that would keep the process alive. */
  end(): void {
    this.ended = true;
    for (const interrupt of this.interrupts) interrupt();
    void this.client.dispose();
    this.channel?.close();
  }

  /**
   * A filtered read sends nothing while it skips other streams' events, however long that takes.
   * So its time limit is renewed for as long as the server answers another read, on the same channel.
   */
  private async probe(renew: () => void, signal: AbortSignal): Promise<never> {
    const started = performance.now();
    for (;;) {
      await delay(this.settings.timeoutMs / PROBES_PER_TIMEOUT, undefined, { signal });
      await this.page(lastOfServer(), {
        convert: ({ commit: logBytes }) => {
          if (performance.now() - started < logBytes / SLOWEST_SKIP_BYTES_PER_MS) renew();
          return undefined;
        },
      });
    }
  }

  private async startRead(request: ReadRequest): Promise<ReadCall> {
    const call = startRead(this.client, await this.connect(), request);
    // Cancelling raises an error, which nothing else is listening for by then.
    return call.on('error', () => undefined);
  }

  private async connect(): Promise<Channel> {
    return this.withTimeout(async () => {
      this.channel = await channelOf(this.client);
      if (this.ended) this.channel.close();
      return this.channel;
    });
  }

  /**
   * Throws STOPPED if the signal is aborted or `quietMs` pass, and an Outage on other waits.
   * `renew` starts the wait again.
   */
  private async withTimeout<Result>(
    start: (renew: () => void) => Promise<Result>,
    signal?: AbortSignal,
    quietMs?: number,
  ): Promise<Result> {
    const { label, timeoutMs } = this.settings;
    let fail: (error: Error) => void;
    const failure = new Promise<never>((_, reject) => (fail = reject));
    const stop = (): void => fail(STOPPED);
    const interrupt = (): void => fail(new Outage(label, 'the connection was lost'));
    const timeOut = (): void => fail(new Outage(label, `no answer in ${timeoutMs} ms`));
    const timer =
      quietMs === undefined ? setTimeout(timeOut, timeoutMs) : setTimeout(stop, quietMs);
    this.interrupts.add(interrupt);
    signal?.addEventListener('abort', stop);
    try {
      if (signal?.aborted === true) stop();
      else if (this.ended) interrupt();
      else return await Promise.race([start(() => timer.refresh()), failure]);
      return await failure;
    } finally {
      clearTimeout(timer);
      this.interrupts.delete(interrupt);
      signal?.removeEventListener('abort', stop);
    }
  }
}

/** Uses listeners and not async iteration: a promise and timer per event cost more than decoding. */
function collect<Item extends LogRecord>(
  call: ReadCall,
  count: number,
  { convert, isLast }: PageOptions<Item>,
): Promise<Page<Item>> {
  const page = new Page<Item>();
  let left = count;
  return new Promise((resolve, reject) => {
    const add = ({ event }: ReadResponse): void => {
      if (event === undefined) return;
      const record = convert(event);
      if (record !== undefined) page.add(record);
      // Stop at the count: the server would search for one more match before ending the read.
      if (page.full || --left === 0 || (record && isLast?.(record))) end();
    };
    const end = (): void => {
      call.off('data', add);
      resolve(page);
    };
    call.on('data', add).on('end', end).on('error', reject);
  });
}

function* buffered(call: ReadCall): Generator<ReadResponse> {
  while (call.readableLength > 0 && !call.destroyed) yield call.read() as ReadResponse;
}
