import { Inject, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import type { Caller } from '@domainset/application';
import type { Route } from '@domainset/client';
import type { Problem } from '../http/problem.js';
import { type Settings, SETTINGS } from '../settings.js';

interface Served {
  readonly route: Route;
  readonly status: number;
  readonly seconds: number;
  readonly caller?: Caller;
  readonly problem?: Problem;
}

/** A flood of refused requests must not become a flood of lines. The metrics count them all. */
const MOST_WARNINGS_A_SECOND = 20;

/** JSON lines on standard error. No header, query string or body ever goes in, so no secret can. */
@Injectable()
export class Log {
  readonly logger: Logger;
  private second = 0;
  private warnings = 0;

  constructor(@Inject(SETTINGS) { logLevel: level }: Settings) {
    const formatters = { level: (label: string) => ({ level: label }) };
    const options = { level, formatters, timestamp: stdTimeFunctions.isoTime };
    this.logger = pino(options, destination({ dest: 2, sync: true }));
  }

  request({ route, status, seconds, caller, problem }: Served, request: FastifyRequest): void {
    const isNotable = status >= 500 || [401, 403, 429].includes(status);
    const level = isNotable && this.mayWarn() ? 'warn' : 'debug';
    if (!this.logger.isLevelEnabled(level)) return;
    const line = {
      method: route.method,
      route: route.path,
      status,
      ms: Math.round(seconds * 1000),
    };
    const origin = problem?.cause instanceof Error ? problem.cause : problem;
    const cause = status >= 500 ? origin?.message : undefined;
    const code = problem?.failure.code;
    this.logger[level]({ ...line, actor: caller?.actor, ip: request.ip, code, cause }, 'request');
  }

  private mayWarn(): boolean {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.second) [this.second, this.warnings] = [second, 0];
    return ++this.warnings <= MOST_WARNINGS_A_SECOND;
  }
}
