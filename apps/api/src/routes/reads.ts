import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { type Doubt, type HostView, QUERIES, type QueryName } from '@domainset/application';
import { DOUBTS_HEADER, formatDoubts, READ_ROUTES, type Route } from '@domainset/client';
import { refuse } from '@domainset/domain';
import { expectedRevisionOf, fromQueryString, type Input, withFields } from '../http/input.js';
import { Problem } from '../http/problem.js';
import { type Exchange, Router } from '../http/router.js';
import { type Header, MET_BY_ANY_READ } from '../http/unheeded.js';
import { Traffic } from '../limits/traffic.js';
import { Streams } from './streams.js';

const HEEDED: Partial<Record<QueryName, Header[]>> = {
  host: ['if-match'],
  follow: ['last-event-id'],
};

/** A route for each query of the table. */
@Injectable()
export class ReadRoutes implements OnModuleInit {
  constructor(
    @Inject(Router) private readonly router: Router,
    @Inject(Traffic) private readonly traffic: Traffic,
    @Inject(Streams) private readonly streams: Streams,
  ) {}

  onModuleInit(): void {
    for (const [name, route] of Object.entries(READ_ROUTES) as [QueryName, Route][]) {
      this.router.add(
        route,
        (exchange) => {
          const input = inputOf(name, exchange);
          if (name === 'follow') return this.streams.follow(exchange, input);
          if (name === 'grant' || name === 'revision')
            return this.streams.wait(exchange, name, input);
          return this.ask(exchange, name, input);
        },
        [...MET_BY_ANY_READ, ...(HEEDED[name] ?? [])],
      );
    }
  }

  private async ask(exchange: Exchange, name: QueryName, input: Input): Promise<unknown> {
    const { service, caller, reply } = exchange;
    const gone = new AbortController();
    const { signal } = gone;
    // Nobody reads this problem. It keeps an abandoned query from being logged as a bug.
    const abandon = (): void => gone.abort(Problem.busy(503, 'The caller hung up'));
    reply.raw.once('close', abandon);
    const doubts: Doubt[] = [];
    try {
      const answer = await this.traffic.read(caller, () => {
        signal.throwIfAborted();
        return service.ask(name, input, { signal, onDoubt: (doubt) => doubts.push(doubt) });
      });
      if (name === 'host') tag(exchange, answer as HostView);
      return answer;
    } finally {
      if (doubts.length > 0) void reply.header(DOUBTS_HEADER, formatDoubts(doubts));
      reply.raw.off('close', abandon);
    }
  }
}

function tag({ request, reply }: Exchange, { host, revision }: HostView): void {
  void reply.header('etag', `"${revision}"`);
  const expected = expectedRevisionOf(request) ?? revision;
  if (expected === revision) return;
  const message = `${host} is at revision ${revision}, not ${expected}. Read it without If-Match.`;
  throw new Problem({ ...refuse('EAGAIN', message), stale: true });
}

function inputOf(name: QueryName, { request, params, body }: Exchange): Input {
  const inAddress = withFields(fromQueryString(QUERIES[name], request.query), params);
  return body === undefined ? inAddress : withFields(body, inAddress);
}
