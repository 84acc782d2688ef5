import type { Writable } from 'node:stream';
import { Inject, Injectable } from '@nestjs/common';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type Answer, commandTypeOf, fieldIn } from '@domainset/application';
import type { Route } from '@domainset/client';
import { Limiters } from '../limits/limiters.js';

const LATENCY_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

/** Denials on further hosts and tenants are counted with both labels empty. */
const MOST_DENIED = 1_000;

/** This instance's own metrics. No label takes an unvalidated value from a caller. */
@Injectable()
export class Metrics {
  readonly registry = new Registry();
  readonly eventStreams = new Set<Writable>();

  private readonly requests = new Histogram({
    name: 'domainset_http_request_duration_seconds',
    help: 'The time from a request to its answer.',
    labelNames: ['method', 'route', 'status'],
    buckets: LATENCY_BUCKETS,
    registers: [this.registry],
  });

  private readonly commands = new Counter({
    name: 'domainset_commands_total',
    help: 'Commands answered, by type and by "ok" or the code of the refusal.',
    labelNames: ['type', 'result'],
    registers: [this.registry],
  });

  private readonly denials = new Counter({
    name: 'domainset_denials_total',
    help: 'Allocations denied for lack of memory or quota.',
    labelNames: ['host', 'tenant', 'code'],
    registers: [this.registry],
  });

  private readonly denied = new Set<string>();

  constructor(@Inject(Limiters) limiters: Limiters) {
    const budgets = [
      ['queued_work', 'Commands and reads accepted and not yet answered.', limiters.queued],
      ['buffered_bytes', 'Bytes of the bodies of requests under way.', limiters.bufferedBytes],
      ['open_streams', 'Open event streams and waits for a grant.', limiters.streams],
    ] as const;
    for (const [name, help, budget] of budgets) {
      this.gauge(name, help, () => budget.total);
    }
    this.gauge('stream_backlog_bytes', 'Bytes held for readers of streams who are behind.', () =>
      [...this.eventStreams].reduce((sum, { writableLength }) => sum + writableLength, 0),
    );
  }

  countRequest({ method, path: route }: Route, status: number, seconds: number): void {
    this.requests.observe({ method, route, status }, seconds);
  }

  countCommand(input: unknown, answer: Answer): void {
    const type = commandTypeOf(input) ?? 'unknown';
    this.commands.inc({ type, result: answer.ok ? 'ok' : answer.code });
    // Only a logged denial has a revision, and then its host and tenant are known to exist.
    if (answer.ok || answer.revision === undefined) return;
    const [host, tenant] = [String(fieldIn(input, 'host')), String(fieldIn(input, 'tenant'))];
    if (this.denied.size < MOST_DENIED) this.denied.add(`${host} ${tenant}`);
    const named = this.denied.has(`${host} ${tenant}`)
      ? { host, tenant }
      : { host: '', tenant: '' };
    this.denials.inc({ ...named, code: answer.code });
  }

  private gauge(name: string, help: string, read: () => number): void {
    const collect = (): void => gauge.set(read());
    const gauge = new Gauge({
      name: `domainset_${name}`,
      help,
      collect,
      registers: [this.registry],
    });
  }
}
