import { once } from 'node:events';
import { createServer } from 'node:http';
import { Counter, Gauge, Registry } from 'prom-client';
import {
  availableBytes,
  formatIdList,
  type GuardFinding,
  INCIDENT_KINDS,
  type IncidentKind,
  type Picture,
  pooledBytes,
  RefusalError,
  totalPages,
} from '@domainset/domain';

export interface Readings {
  readonly picture?: Picture;
  readonly forecasts: readonly GuardFinding[];
}

/** Containers come and go, and each name is a new series. */
const MOST_WORKLOADS = 100;

/** The agent's own `/metrics`: this machine's real figures, as of the last look. */
export class AgentMetrics {
  private readonly registry = new Registry();
  private readonly incidents: Counter;

  constructor(host: string, readings: () => Readings) {
    const registers = [this.registry];
    this.registry.setDefaultLabels({ host });
    const gauge = (
      name: string,
      help: string,
      labelNames: string[],
      values: (seen: Readings) => [(string | number)[], number][],
    ): void => {
      const collect = (): void => {
        made.reset();
        for (const [labels, value] of values(readings()))
          made.labels(...labels.map(String)).set(value);
      };
      const made = new Gauge({ name: `domainset_${name}`, help, labelNames, registers, collect });
    };
    gauge(
      'domain_available_bytes',
      'What an allocation could still get there.',
      ['domain'],
      ({ picture }) => picture?.domains.map((each) => [[each.id], availableBytes(each)]) ?? [],
    );
    gauge(
      'domain_ordinary_bytes',
      'Its size without huge pools.',
      ['domain'],
      ({ picture }) =>
        picture?.domains.map((each) => [[each.id], each.bytes - pooledBytes(each)]) ?? [],
    );
    gauge(
      'workload_held_bytes',
      'What each of the largest workloads holds.',
      ['workload', 'tenant', 'domain'],
      ({ picture }) =>
        (picture?.workloads ?? [])
          .toSorted((a, b) => totalPages(b.bytes) - totalPages(a.bytes))
          .slice(0, MOST_WORKLOADS)
          .flatMap(({ workload, tenant = '', bytes }) =>
            Object.entries(bytes).map(([id, held]): [string[], number] => [
              [workload, tenant, id],
              held,
            ]),
          ),
    );
    gauge(
      'forecast_seconds_left',
      'Until these domains, the host or a limit run out, at the present rate.',
      ['of', 'workload'],
      ({ forecasts }) =>
        forecasts.map(({ domains, limit, workload, headroom, rate }) => [
          [limit === undefined ? formatIdList(domains) || 'host' : 'limit', workload],
          headroom / rate,
        ]),
    );
    this.incidents = new Counter({
      name: 'domainset_agent_incidents_total',
      help: 'Incidents since the agent started.',
      labelNames: ['kind'],
      registers,
    });
    for (const kind of INCIDENT_KINDS) this.incidents.inc({ kind }, 0);
  }

  count(kind: IncidentKind): void {
    this.incidents.inc({ kind });
  }

  text(): Promise<string> {
    return this.registry.metrics();
  }

  async listen(address: { host: string; port: number }, signal: AbortSignal): Promise<void> {
    const server = createServer((request, response) => {
      if (request.url?.split('?')[0] !== '/metrics')
        response.writeHead(404).end('Ask for /metrics.\n');
      else
        void this.text().then((text) =>
          response.setHeader('content-type', this.registry.contentType).end(text),
        );
    });
    signal.addEventListener('abort', () => server.close().closeAllConnections());
    await once(server.listen(address), 'listening').catch((error: unknown) => {
      const { code = 'EIO' } = error as NodeJS.ErrnoException;
      throw new RefusalError(
        'EINVAL',
        `Cannot serve metrics at ${address.host}:${address.port} (${code}). Give --metrics another address.`,
      );
    });
  }
}
