import { once } from 'node:events';
import type { OutgoingHttpHeaders } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import {
  DEFAULT_WAIT_SECONDS,
  type Doubt,
  type Following,
  HeadWatch,
  type InputOf,
  QUERIES,
  readShape,
} from '@domainset/application';
import { CURSOR_HEADER } from '@domainset/client';
import { orThrow } from '@domainset/domain';
import { Drain } from '../http/drain.js';
import { headerOf, type Input } from '../http/input.js';
import { Problem } from '../http/problem.js';
import type { Exchange } from '../http/router.js';
import { Authenticator } from '../identity/authenticator.js';
import { Limiters } from '../limits/limiters.js';
import { Metrics } from '../observe/metrics.js';

const RECHECK_MS = 500;
const HEARTBEAT_MS = 15_000;
const ENDED_EARLY = Problem.busy(503, 'The request was ended early');

/** Long polls and event streams. Each ends if its client leaves or the service shuts down. */
@Injectable()
export class Streams {
  /** Callbacks that end the open requests. Adding each to the drain's signal would be O(n). */
  private readonly open = new Set<() => void>();

  constructor(
    @Inject(Authenticator) private readonly authenticator: Authenticator,
    @Inject(Limiters) private readonly limiters: Limiters,
    @Inject(Drain) private readonly drain: Drain,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(HeadWatch) private readonly heads: HeadWatch,
  ) {
    drain.signal.addEventListener('abort', () => this.open.forEach((end) => end()));
  }

  /** A long poll sends nothing until it ends, so its token is checked again only then. */
  grant(exchange: Exchange, input: Input): Promise<unknown> {
    return this.untilAborted(exchange, async (signal) => {
      const outcome = await exchange.service.ask('grant', input as InputOf<'grant'>, { signal });
      await this.recheck(exchange);
      return outcome;
    });
  }

  /** Every agent keeps one open. It waits outside any query, to hold as little as possible. */
  async revision(exchange: Exchange, input: Input): Promise<unknown> {
    const query = orThrow(readShape(QUERIES.revision, input));
    const { host, after, timeout = DEFAULT_WAIT_SECONDS } = query;
    const present = await exchange.service.ask('revision', { host });
    if (present.revision !== after) return present;
    const { ended, end } = this.heads.wait(host, after, timeout);
    await this.holdOpen(exchange, end, () => ended);
    await this.recheck(exchange);
    return exchange.service.ask('revision', { host });
  }

  follow(exchange: Exchange, input: Input): Promise<void> {
    // A reconnecting browser repeats the original URL, so the header has the later cursor.
    const after = headerOf(exchange.request, 'last-event-id') || input['after'];
    return this.untilAborted(exchange, async (signal, end) => {
      const filter = { ...input, after } as InputOf<'follow'>;
      const { raw } = exchange.reply;
      const onDoubt = (doubt: Doubt): void => {
        if (!raw.writableEnded) raw.write(`event: doubt\ndata: ${JSON.stringify(doubt)}\n\n`);
      };
      const entries = await exchange.service.ask('follow', filter, { signal, onDoubt });
      const recheckTimer = setInterval(() => void this.recheck(exchange).catch(end), RECHECK_MS);
      await this.send(exchange, entries, signal).finally(() => clearInterval(recheckTimer));
    });
  }

  private async send(exchange: Exchange, entries: Following, signal: AbortSignal): Promise<void> {
    const { raw } = exchange.reply.hijack();
    raw.writeHead(200, {
      ...(exchange.reply.getHeaders() as OutgoingHttpHeaders),
      'content-type': 'text/event-stream',
      'x-accel-buffering': 'no',
      [CURSOR_HEADER]: entries.after,
    });
    // Some clients ignore an id with no data. A named event does not reach `onmessage`.
    const start = JSON.stringify({ cursor: entries.after });
    raw.write(`event: cursor\nid: ${entries.after}\ndata: ${start}\n\n`);
    const heartbeat = setInterval(() => raw.writableNeedDrain || raw.write(':\n\n'), HEARTBEAT_MS);
    this.metrics.eventStreams.add(raw);
    try {
      for await (const entry of entries) {
        await this.recheck(exchange);
        if (raw.write(`id: ${entry.cursor}\ndata: ${JSON.stringify(entry)}\n\n`)) continue;
        // Wait for a slow client before reading on, so that its backlog cannot grow.
        await once(raw, 'drain', { signal }).catch(() => undefined);
      }
    } finally {
      clearInterval(heartbeat);
      this.metrics.eventStreams.delete(raw);
      if (raw.writableNeedDrain) raw.destroy();
      else raw.end();
    }
  }

  private untilAborted<Value>(
    exchange: Exchange,
    work: (signal: AbortSignal, end: () => void) => Promise<Value>,
  ): Promise<Value> {
    const ending = new AbortController();
    const end = (): void => ending.abort(ENDED_EARLY);
    return this.holdOpen(exchange, end, () => work(ending.signal, end));
  }

  /** `end` is called when the response closes, or the service does. */
  private async holdOpen<Value>(
    { limitKey, reply: { raw } }: Exchange,
    end: () => void,
    work: () => Promise<Value>,
  ): Promise<Value> {
    raw.on('close', end);
    this.open.add(end);
    if (raw.destroyed || this.drain.signal.aborted) end();
    try {
      return await this.limiters.streams.during(limitKey, 1, work);
    } finally {
      this.open.delete(end);
    }
  }

  private recheck({ request }: Exchange): Promise<unknown> {
    return this.authenticator.callerFor(request.headers.authorization);
  }
}
