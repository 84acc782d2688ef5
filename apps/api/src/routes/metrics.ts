import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { denialOf, EVENT_STORE, type HostDrift, type Service } from '@domainset/application';
import { everyPage, type Route } from '@domainset/client';
import { orThrow, RefusalError } from '@domainset/domain';
import type { EventStore, Position } from '@domainset/event-store';
import { HostStates } from '@domainset/projections';
import { Router } from '../http/router.js';
import { MET_BY_ANY_READ } from '../http/unheeded.js';
import { Traffic } from '../limits/traffic.js';
import { type FleetFacts, registerFleetGauges } from '../observe/fleet-gauges.js';
import { Metrics } from '../observe/metrics.js';

export const METRICS_ROUTE: Route = { method: 'GET', path: '/metrics', summary: 'Scrape metrics' };

/** The fleet's figures are asked for at each scrape, so they cost a command nothing. */
@Injectable()
export class MetricsRoute implements OnModuleInit {
  private lastScrape?: { position?: Position; revisions: ReadonlyMap<string, number> };

  constructor(
    @Inject(Router) private readonly router: Router,
    @Inject(Traffic) private readonly traffic: Traffic,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(EVENT_STORE) private readonly store: EventStore,
    @Inject(HostStates) private readonly states: HostStates,
  ) {}

  onModuleInit(): void {
    collectDefaultMetrics({ register: this.metrics.registry });
    this.router.add(
      METRICS_ROUTE,
      async ({ caller, service, request, reply }) => {
        orThrow(denialOf(caller, 'metrics'));
        if (Object.keys(request.query as object).length > 0) {
          throw new RefusalError('EINVAL', '/metrics takes no parameters. Leave them out.');
        }
        const fleet = new Registry();
        try {
          registerFleetGauges(fleet, await this.traffic.read(caller, () => this.facts(service)));
        } catch (error) {
          // While the store is away, the instance's own figures matter more than ever.
          if (!(error instanceof RefusalError) || error.code !== 'EIO') throw error;
        }
        void reply.type(fleet.contentType);
        return Registry.merge([this.metrics.registry, fleet]).metrics();
      },
      MET_BY_ANY_READ,
    );
  }

  private async facts(service: Service): Promise<FleetFacts> {
    const { heads, position } = await this.store.changesSince(this.lastScrape?.position);
    const lagEvents = this.lagBehind(heads);
    const began = performance.now();
    const hosts = await service.ask('hosts', {});
    const catchUpSeconds = (performance.now() - began) / 1000;
    const revisions = new Map(hosts.map(({ host, revision }) => [host, revision]));
    this.lastScrape = { position, revisions };

    const drift: HostDrift[] = [];
    for await (const page of everyPage((after) => service.ask('drift', { after }))) {
      drift.push(...page);
    }
    const damagedHosts = (await service.ask('faults', {})).length;
    return { hosts, drift, damagedHosts, lagEvents, catchUpSeconds };
  }

  /** What other processes have written, to hosts that this one has seen, since it last looked. */
  private lagBehind(heads: ReadonlyMap<string, number>): number {
    let lag = 0;
    for (const [host, head] of heads) {
      const seen = this.states.remembered(host)?.revision ?? this.lastScrape?.revisions.get(host);
      lag += Math.max(0, head - (seen ?? head));
    }
    return lag;
  }
}
