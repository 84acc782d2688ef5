import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import {
  type Doubt,
  type HostView,
  type InputOf,
  QUERIES,
  type QueryName,
} from '@domainset/application';
import { DOUBTS_HEADER, formatDoubts, READ_ROUTES, type Route } from '@domainset/client';
import { fromQueryString, type Input, withFields } from '../http/input.js';
import { Problem } from '../http/problem.js';
import { type Exchange, Router } from '../http/router.js';
import { Traffic } from '../limits/traffic.js';
import { Streams } from './streams.js';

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
      this.router.add(route, (exchange) => {
        const input = inputOf(name, exchange);
        if (name === 'follow') return this.streams.follow(exchange, input);
        if (name === 'grant') return this.streams.grant(exchange, input as InputOf<'grant'>);
        return this.ask(exchange, name, input);
      });
    }
  }

  private async ask(exchange: Exchange, name: QueryName, input: Input): Promise<unknown> {
    const { service, party, reply } = exchange;
    const gone = new AbortController();
    const { signal } = gone;
    // Nobody reads this problem. It keeps an abandoned query from being logged as a bug.
    const abandon = (): void => gone.abort(Problem.busy(503, 'The caller hung up'));
    reply.raw.once('close', abandon);
    const doubts: Doubt[] = [];
    try {
      const answer = await this.traffic.read(party, () => {
        signal.throwIfAborted();
        return service.ask(name, input, { signal, onDoubt: (doubt) => doubts.push(doubt) });
      });
      if (name === 'host') void reply.header('etag', `"${(answer as HostView).revision}"`);
      return answer;
    } finally {
      if (doubts.length > 0) void reply.header(DOUBTS_HEADER, formatDoubts(doubts));
      reply.raw.off('close', abandon);
    }
  }
}

function inputOf(name: QueryName, { request, params, body }: Exchange): Input {
  const inAddress = withFields(fromQueryString(QUERIES[name], request.query), params);
  return body === undefined ? inAddress : withFields(body, inAddress);
}
