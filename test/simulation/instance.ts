import type { INestApplicationContext } from '@nestjs/common';
import { Dispatcher, type Environment, startApplication } from '@domainset/application';
import { Cache } from '@domainset/projections';
import { type Network, Port } from './network.js';

/** Changes a started instance from the outside, to see whether the simulation notices. */
export type Bug = (application: INestApplicationContext, port: Port) => void;

/** One process: the real handlers, with a cache file and a clock of its own. */
export async function startInstance(
  network: Network,
  cachePath: string,
  environment: Environment,
  bug?: Bug,
) {
  const port = new Port(network);
  const cache = new Cache(cachePath);
  const application = await startApplication({ store: port, cache, environment });
  bug?.(application, port);
  const service = application.get(Dispatcher).serviceFor({ role: 'admin', actor: 'scheduler' });
  const kill = () => {
    network.cut(port);
    cache.close();
  };
  return { port, cache, application, service, kill };
}

export type Instance = Awaited<ReturnType<typeof startInstance>>;
