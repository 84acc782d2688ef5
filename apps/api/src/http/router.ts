import { Inject, Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { type Caller, Dispatcher, type Service } from '@domainset/application';
import { PATH_FIELD, type Route } from '@domainset/client';
import { refuse } from '@domainset/domain';
import { Authenticator } from '../identity/authenticator.js';
import { Limiters, limitKeyOf } from '../limits/limiters.js';
import { Log } from '../observe/log.js';
import { Metrics } from '../observe/metrics.js';
import { type Settings, SETTINGS } from '../settings.js';
import { parseJson, readText } from './body.js';
import { Drain } from './drain.js';
import { Problem } from './problem.js';
import { announcesBody, type Header, refuseBody, refuseUnsupported } from './unsupported.js';

/** A request whose caller is known and within its limits. */
export interface Exchange {
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly caller: Caller;
  readonly limitKey: string;
  readonly service: Service;
  readonly body: unknown;
}

/** Returns the response body. It may set the status and headers, or hijack the reply. */
export type Handler = (exchange: Exchange) => Promise<unknown>;

const BUG = refuse('EIO', "The service failed. This is a bug: report it, with the service's log.");

/** An agent's requests are minutes apart, so it should keep no socket open but its long poll. */
const AGENT_KEEP_ALIVE = 'timeout=5';

/** The one path of every request that needs a token: authenticate, limit, read, handle, count. */
@Injectable()
export class Router {
  constructor(
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(Authenticator) private readonly authenticator: Authenticator,
    @Inject(Dispatcher) private readonly dispatcher: Dispatcher,
    @Inject(Limiters) private readonly limiters: Limiters,
    @Inject(Drain) private readonly drain: Drain,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Log) private readonly log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** `supported` lists the control headers that the handler acts on. The others are refused. */
  add(route: Route, handler: Handler, supported: readonly Header[] = []): void {
    const checked: Handler = (exchange) => {
      refuseUnsupported(exchange.request, supported);
      return handler(exchange);
    };
    this.host.httpAdapter.getInstance<FastifyInstance>().route({
      method: route.method,
      url: route.path.replace(PATH_FIELD, ':$1'),
      exposeHeadRoute: false,
      handler: (request, reply) => void this.serve(route, checked, request, reply),
    });
  }

  private async serve(
    route: Route,
    handler: Handler,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<void> {
    const began = performance.now();
    let caller: Caller | undefined;
    let problem: Problem | undefined;
    void reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
    try {
      this.drain.enter(reply.raw);
      caller = await this.authenticator.callerFor(request.headers.authorization);
      if (caller.role === 'agent') void reply.header('keep-alive', AGENT_KEEP_ALIVE);
      const answer = await this.handle(caller, handler, request, reply);
      if (!reply.sent) void reply.send(answer);
    } catch (error) {
      problem = Problem.from(error);
      if (!problem) this.log.logger.error({ err: error, route: route.path }, 'bug');
      problem ??= new Problem(BUG);
      if (!reply.sent) problem.seenBy(caller).send(reply);
    }
    const seconds = (performance.now() - began) / 1000;
    const status = reply.statusCode;
    this.metrics.countRequest(route, status, seconds);
    this.log.request({ route, status, seconds, caller, problem }, request);
  }

  private async handle(
    caller: Caller,
    handler: Handler,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<unknown> {
    const { rate, bufferedBytes } = this.limiters;
    const limitKey = limitKeyOf(caller);
    rate.admit(limitKey);
    let held = 0;
    const hold = (bytes: number): void => {
      bufferedBytes.acquire(limitKey, bytes);
      held += bytes;
    };
    try {
      const body = await this.bodyOf(request, hold);
      const service = this.dispatcher.serviceFor(caller);
      return await handler({ request, reply, caller, limitKey, service, body });
    } finally {
      bufferedBytes.release(limitKey, held);
    }
  }

  private async bodyOf(request: FastifyRequest, hold: (bytes: number) => void): Promise<unknown> {
    const { limits } = this.settings;
    if (request.method === 'POST')
      return parseJson(await readText(request.raw, limits, hold), limits);
    if (announcesBody(request)) refuseBody(request, await readText(request.raw, limits, hold));
    return undefined;
  }
}
