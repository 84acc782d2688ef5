import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '../settings.js';
import { problemFor } from './fallback.filter.js';

/** Bounds how long a slow client can hold memory with an unfinished request. */
const REQUEST_TIMEOUT_MS = 120_000;

export function createAdapter({ tls }: Settings): FastifyAdapter {
  const adapter = new FastifyAdapter({
    ...(tls && { https: tls }),
    requestTimeout: REQUEST_TIMEOUT_MS,
    // By the time that the server closes, the drain has let every request finish.
    forceCloseConnections: true,
    return503OnClosing: false,
    skipMiddie: true,
    // A name that is too long should be refused as that, and not as an unknown route.
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 4_096 },
    frameworkErrors: (error: Error, request: FastifyRequest, reply: FastifyReply) =>
      problemFor(error, request).send(reply),
  });
  // The router reads a body itself, once it knows who sent it.
  const fastify = adapter.getInstance();
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));
  return adapter;
}
