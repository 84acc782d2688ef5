import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import {
  type AskOptions,
  type Doubt,
  type HostView,
  pace,
  pacedPartyOf,
  QUERIES,
  type QueryName,
} from '@domainset/application';
import { DOUBTS_HEADER, formatDoubts, READ_ROUTES, type Route } from '@domainset/client';
import { refuse } from '@domainset/domain';
import { sendChunked } from '../http/chunked.js';
import { expectedRevisionOf, type Input, inputOf } from '../http/input.js';
import { Problem } from '../http/problem.js';
import { type Exchange, Router } from '../http/router.js';
import { HARMLESS_ON_READS, type Header } from '../http/unsupported.js';
import { Limiters } from '../limits/limiters.js';
import { Reader } from '../reader/reader.js';
import { Streams } from './streams.js';

const SUPPORTED_HEADERS: Partial<Record<QueryName, Header[]>> = {
  host: ['if-match'],
  follow: ['last-event-id'],
};

/**
 * These cost no more than a command does, and agents and hooks wait on them, so they are answered
 * on the main thread. Every other query goes to the Reader's thread.
 */
const QUICK: readonly QueryName[] = [
  'whoami',
  'tokens',
  'host',
  'tenant',
  'allocation',
  'workloadGrants',
];

/** An agent reads these of its own host at each change. */
const QUICK_FOR_AGENTS: readonly QueryName[] = [...QUICK, 'threads', 'allocations'];

/** Nobody reads this problem. It keeps an abandoned query from being logged as a bug. */
const HUNG_UP = Problem.busy(503, 'The caller hung up');

@Injectable()
export class ReadRoutes implements OnModuleInit {
  constructor(
    @Inject(Router) private readonly router: Router,
    @Inject(Limiters) private readonly limiters: Limiters,
    @Inject(Streams) private readonly streams: Streams,
    @Inject(Reader) private readonly reader: Reader,
  ) {}

  onModuleInit(): void {
    for (const [name, route] of Object.entries(READ_ROUTES) as [QueryName, Route][]) {
      this.router.add(
        route,
        (exchange) => {
          const input = inputOf(QUERIES[name], exchange.request, exchange.body);
          if (name === 'follow' || name === 'grant' || name === 'revision')
            return this.streams[name](exchange, input);
          return this.ask(exchange, name, input);
        },
        [...HARMLESS_ON_READS, ...(SUPPORTED_HEADERS[name] ?? [])],
      );
    }
  }

  private async ask(exchange: Exchange, name: QueryName, input: Input): Promise<unknown> {
    const { caller, reply } = exchange;
    const gone = new AbortController();
    const { signal } = gone;
    const abandon = (): void => gone.abort(HUNG_UP);
    reply.raw.once('close', abandon);
    const doubts: Doubt[] = [];
    const onDoubt = (doubt: Doubt): void => void doubts.push(doubt);
    const addDoubts = (): void => {
      if (doubts.length > 0) void reply.header(DOUBTS_HEADER, formatDoubts(doubts));
    };
    try {
      return await this.limiters.read(caller, () => {
        signal.throwIfAborted();
        const quick = caller.role === 'agent' ? QUICK_FOR_AGENTS : QUICK;
        if (quick.includes(name)) return answerInline(exchange, name, input, { signal, onDoubt });
        return sendChunked(reply, signal, addDoubts, (write) => {
          const onNote = (note: Doubt | Uint8Array): unknown =>
            note instanceof Uint8Array ? write(note) : onDoubt(note);
          return this.reader.thread.call('ask', { caller, name, input }, { signal, onNote });
        });
      });
    } finally {
      if (!reply.sent) addDoubts();
      reply.raw.off('close', abandon);
    }
  }
}

async function answerInline(
  exchange: Exchange,
  name: QueryName,
  input: Input,
  options: AskOptions,
): Promise<unknown> {
  const { caller, service } = exchange;
  const answer = await pace.inTurn(pacedPartyOf(caller), () => service.ask(name, input, options));
  if (name === 'host') applyEtag(exchange, answer as HostView);
  return answer;
}

function applyEtag({ request, reply }: Exchange, { host, revision }: HostView): void {
  void reply.header('etag', `"${revision}"`);
  const expected = expectedRevisionOf(request) ?? revision;
  if (expected === revision) return;
  const message = `${host} is at revision ${revision}, not ${expected}. Read it without If-Match.`;
  throw new Problem({ ...refuse('EAGAIN', message), stale: true });
}
