import { createParser } from 'eventsource-parser';
import type { Doubt, Following, LogEntry, OnDoubt } from '@domainset/application';
import { RefusalError } from '@domainset/domain';
import { backoffMs, pause } from './pause.js';
import { CURSOR_HEADER } from './routes.js';
import type { Call, Transport } from './transport.js';

/** The service sends a comment every 15 s, so this much silence means a dead connection. */
const LONGEST_SILENCE_MS = 45_000;

interface Stream extends Call {
  readonly transport: Transport;
}

/** The first connection must succeed. After that it reconnects until it is refused or aborted. */
export async function remoteFollow(stream: Stream): Promise<Following> {
  const first = await stream.transport.open(stream);
  const after = first.headers.get(CURSOR_HEADER) ?? '';
  return { after, [Symbol.asyncIterator]: () => follow(stream, first, after) };
}

async function* follow(stream: Stream, first: Response, after: string): AsyncGenerator<LogEntry> {
  let cursor = after;
  for (let response: Response | undefined = first; response;) {
    for await (const entry of entriesIn(response, stream.onDoubt)) {
      if (stream.signal?.aborted) return;
      yield entry;
      cursor = entry.cursor;
    }
    response = await reconnect(stream, cursor);
  }
}

async function reconnect(stream: Stream, cursor: string): Promise<Response | undefined> {
  const { transport, signal } = stream;
  for (let attempt = 0; !signal?.aborted; attempt++) {
    await pause(backoffMs(attempt), signal);
    try {
      return await transport.open({ ...stream, headers: { 'last-event-id': cursor } });
    } catch (error) {
      const isTransient = error instanceof RefusalError && ['EIO', 'EAGAIN'].includes(error.code);
      if (!isTransient && !signal?.aborted) throw error;
    }
  }
  return undefined;
}

/** Ends when the connection does, however that comes about. */
async function* entriesIn({ body }: Response, onDoubt?: OnDoubt): AsyncGenerator<LogEntry> {
  if (!body) return;
  const entries: LogEntry[] = [];
  const parser = createParser({
    onEvent: ({ event = 'message', data }) => {
      if (event === 'message') entries.push(JSON.parse(data) as LogEntry);
      if (event === 'doubt') onDoubt?.(JSON.parse(data) as Doubt);
    },
  });
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const hangUp = (): void => void reader.cancel().catch(() => undefined);
  try {
    for (;;) {
      const watchdog = setTimeout(hangUp, LONGEST_SILENCE_MS);
      const text = (await reader.read().catch(() => undefined))?.value;
      clearTimeout(watchdog);
      if (text === undefined) return;
      parser.feed(text);
      yield* entries.splice(0);
    }
  } finally {
    hangUp();
  }
}
