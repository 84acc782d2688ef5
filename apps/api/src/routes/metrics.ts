import { setImmediate } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { collectDefaultMetrics } from 'prom-client';
import { denialOf, NAME, Optional, readShape } from '@domainset/application';
import type { Route } from '@domainset/client';
import { orThrow, RefusalError } from '@domainset/domain';
import { fromQueryString } from '../http/input.js';
import { type Exchange, Router } from '../http/router.js';
import { HARMLESS_ON_READS } from '../http/unsupported.js';
import { Limiters } from '../limits/limiters.js';
import { Metrics } from '../observe/metrics.js';
import { Reader } from '../reader/reader.js';

export const METRICS_ROUTE: Route = { method: 'GET', path: '/metrics', summary: 'Scrape metrics' };

export class ScrapeOptions {
  @Optional(NAME, 'Give the series of this host, and no others.') host?: string;
}

/** Fleet metrics are computed at each scrape, so they add no cost to commands. */
@Injectable()
export class MetricsRoute implements OnModuleInit {
  constructor(
    @Inject(Router) private readonly router: Router,
    @Inject(Limiters) private readonly limiters: Limiters,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Reader) private readonly reader: Reader,
  ) {}

  onModuleInit(): void {
    collectDefaultMetrics({ register: this.metrics.registry });
    this.router.add(METRICS_ROUTE, (exchange) => this.scrape(exchange), HARMLESS_ON_READS);
  }

  private async scrape({ caller, request, reply }: Exchange): Promise<string> {
    orThrow(denialOf(caller, 'metrics'));
    const query = fromQueryString(ScrapeOptions, request.query);
    const { host } = orThrow(readShape(ScrapeOptions, query));
    const fleet = await this.limiters
      .read(caller, () => this.reader.thread.call('scrape', { caller, host }))
      .catch((error: unknown) => {
        // If the store is unreachable, still serve the instance's own metrics.
        if (host === undefined && error instanceof RefusalError && error.code === 'EIO') return '';
        throw error;
      });
    void reply.type(this.metrics.registry.contentType);
    return host === undefined ? (await this.ownMetrics()) + fleet : fleet;
  }

  /** Yields after each metric: five of Node's scan every socket, which would delay commands. */
  private async ownMetrics(): Promise<string> {
    const { registry } = this.metrics;
    let text = '';
    for (const { name } of registry.getMetricsAsArray()) {
      text += `${await registry.getSingleMetricAsString(name)}\n\n`;
      await setImmediate();
    }
    return text;
  }
}
