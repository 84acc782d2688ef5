// The Reader's worker thread: a second instance of the application, with its own connections.
import { workerData } from 'node:worker_threads';
import {
  type Caller,
  Dispatcher,
  type Doubt,
  pace,
  pacedPartyOf,
  type QueryName,
  type Service,
  startInBackground,
  type StorageOptions,
  Upkeep,
} from '@domainset/application';
import { answerCalls, type Call } from '@domainset/event-store';
import { Fleet } from '@domainset/projections';
import { scrapeFleet } from '../observe/fleet-gauges.js';
import { jsonChunks } from './json-chunks.js';

export interface QueryCall {
  readonly caller: Caller;
  readonly name: QueryName;
  readonly input: object;
}

export interface Deadline {
  readonly host: string;
  readonly time: number;
}

/** Keeps strings out of V8's large-object space, whose memory is slow to be reclaimed. */
const CHUNK_LENGTH = 96 * 1024;
const CHUNKS_IN_FLIGHT = 8;

const starting = startInBackground(workerData as StorageOptions);
const closing = new AbortController();

async function serviceFor(caller: Caller): Promise<Service> {
  return (await starting).get(Dispatcher).serviceFor(caller);
}

/** Sends each full chunk, and returns the remainder. A slow client pauses the sending. */
async function sendInChunks(texts: Iterable<string>, call: Call): Promise<string> {
  const inFlight: Promise<void>[] = [];
  let chunk = '';
  for (const text of texts) {
    chunk += text;
    if (chunk.length < CHUNK_LENGTH) continue;
    const bytes = Buffer.from(chunk);
    chunk = '';
    if (inFlight.push(call.tell(bytes)) === CHUNKS_IN_FLIGHT) await inFlight.shift();
    call.signal.throwIfAborted();
  }
  return chunk;
}

const methods = {
  /** Runs background maintenance until `close`, and reports each failure to the main thread. */
  async keepUp(_: undefined, call: Call): Promise<void> {
    const report = (error: unknown): void => void call.tell(String(error));
    await (await starting).get(Upkeep).run(closing.signal, report);
  },

  async ask({ caller, name, input }: QueryCall, call: Call): Promise<string> {
    const service = await serviceFor(caller);
    const options = { signal: call.signal, onDoubt: (doubt: Doubt) => void call.tell(doubt) };
    const ask = (): Promise<unknown> => service.ask(name, input, options);
    return sendInChunks(jsonChunks(await pace.inTurn(pacedPartyOf(caller), ask)), call);
  },

  async scrape({ caller, host }: { caller: Caller; host?: string }): Promise<string> {
    return scrapeFleet(await serviceFor(caller), await starting, host);
  },

  /** The next expiry of each host that has a lease or a wait ending by the given time. */
  async deadlines(by: number): Promise<Deadline[]> {
    return (await (await starting).get(Fleet).views())
      .filter(({ nextExpiry }) => nextExpiry !== undefined && Date.parse(nextExpiry) <= by)
      .map(({ host, nextExpiry = '' }) => ({ host, time: Date.parse(nextExpiry) }));
  },

  async close(): Promise<void> {
    closing.abort();
    await (await starting).close();
  },
};

export type ReaderMethods = typeof methods;

answerCalls(methods);
