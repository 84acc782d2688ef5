import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { PATH_FIELD, READ_ROUTES, WRITE_ROUTES } from '@domainset/client';
import { quote, refuse } from '@domainset/domain';
import { Problem } from './problem.js';

/** Turns errors from outside the Router, such as an unknown route, into problem responses. */
@Catch()
export class FallbackFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    problemFor(error, http.getRequest()).send(http.getResponse<FastifyReply>());
  }
}

export function problemFor(error: unknown, request: FastifyRequest): Problem {
  const known = Problem.from(error);
  if (known) return known;
  const { statusCode = 500, message } = error as Error & { statusCode?: number };
  const status = error instanceof HttpException ? error.getStatus() : statusCode;
  if (status === 404) return noRoute(request);
  return new Problem(refuse(status < 500 ? 'EINVAL' : 'EIO', `${message}.`), status);
}

function noRoute({ url, method }: FastifyRequest): Problem {
  const [path = ''] = url.split('?');
  const allow = [...Object.values(WRITE_ROUTES), ...Object.values(READ_ROUTES)]
    .filter((route) => new RegExp(`^${route.path.replace(PATH_FIELD, '[^/]+')}$`).test(path))
    .map((route) => route.method)
    .join(', ');
  return allow
    ? new Problem(refuse('EINVAL', `${quote(path)} takes ${allow}, not ${method}.`), 405, { allow })
    : new Problem(refuse('ENOENT', `There is no route ${quote(path)}. /docs lists them all.`));
}
