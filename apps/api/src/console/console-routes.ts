import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fastifyStatic } from '@fastify/static';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { refuse } from '@domainset/domain';
import { packageFile } from '@domainset/machine';
import { Problem } from '../http/problem.js';

/** The console's client-side routes. Each serves index.html, so a link survives a reload. */
const PAGES = [
  '/',
  '/hosts/*',
  '/incidents',
  '/tenants',
  '/tenants/*',
  '/audit',
  '/what-if',
  '/administer',
];

/** No inline script or style, nothing from another origin, and no text ever made into markup. */
const CONTENT_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const HEADERS = {
  'content-security-policy': CONTENT_POLICY,
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** Serves the console's files to anyone. They hold no data, which comes from /v1 with a token. */
@Injectable()
export class ConsoleRoutes implements OnModuleInit {
  constructor(@Inject(HttpAdapterHost) private readonly http: HttpAdapterHost) {}

  async onModuleInit(): Promise<void> {
    const folder = packageFile('dist', 'console');
    const isBuilt = existsSync(join(folder, 'index.html'));
    await this.http.httpAdapter.getInstance<FastifyInstance>().register(async (scope) => {
      if (!isBuilt) {
        for (const path of PAGES) scope.get(path, (_request, reply) => notBuilt().send(reply));
        return;
      }
      scope.addHook('onRequest', async (_request, reply) => void reply.headers(HEADERS));
      // An asset's name holds the hash of its content, so it never changes.
      const assets = { root: join(folder, 'assets'), prefix: '/assets/', index: false as const };
      await scope.register(fastifyStatic, { ...assets, immutable: true, maxAge: '1y' });
      const sendPage = (reply: FastifyReply): FastifyReply =>
        reply.header('cache-control', 'no-cache').sendFile('index.html', folder, {
          cacheControl: false,
          etag: false,
          lastModified: false,
        });
      for (const path of PAGES) scope.get(path, (_request, reply) => sendPage(reply));
      // A person who mistypes an address gets the console's own page for that, and a program JSON.
      scope.get('/*', ({ url, headers }, reply) =>
        headers.accept?.includes('text/html') && !url.startsWith('/v1/')
          ? sendPage(reply.code(404))
          : reply.callNotFound(),
      );
    });
  }
}

function notBuilt(): Problem {
  const message = 'This copy has no console. Run "npm run build", and start the service again.';
  return new Problem(refuse('ENOENT', message));
}
