import { createClient } from '@domainset/client';
import { Cli, eventually } from './cli.js';

export const ADMIN_TOKEN = 'admin-token-for-the-tests';

export interface ServeOptions {
  /** The default is a new file. */
  store?: string;
  /** The default is any free one. */
  port?: number;
  args?: string[];
  env?: Record<string, string | undefined>;
}

/** A real `domainset serve` on loopback. It is killed when the test file ends, if not before. */
export async function serve({ store, port = 0, args = [], env }: ServeOptions = {}) {
  const local = new Cli(store === undefined ? {} : { DOMAINSET_STORE: store });
  const { child, output, ended } = local.start(['serve', '--port', String(port), ...args], {
    env: { DOMAINSET_ADMIN_TOKEN: ADMIN_TOKEN, ...env },
  });
  const url = await eventually(() => {
    if (child.exitCode !== null) throw new Error(`serve ended: ${output.stderr}`);
    return /Listening on (\S+)\n/.exec(output.stdout)?.[1];
  });
  const client = (token = ADMIN_TOKEN) => createClient({ url, token });
  return {
    url,
    store: local.store,
    /** What it has printed so far. */
    output,
    /** The command on the same store, not through the service. */
    local,
    admin: client(),
    client,
    /** The command through the service. */
    cli: (token = ADMIN_TOKEN) => new Cli({ DOMAINSET_SERVER: url, DOMAINSET_TOKEN: token }),
    /** Issues a token, and gives its secret. */
    token: async (request: Parameters<ReturnType<typeof client>['issueToken']>[0]) =>
      (await client().issueToken(request)).token!,
    stop: (signal: NodeJS.Signals = 'SIGTERM') => {
      child.kill(signal);
      return ended;
    },
  };
}

export type Served = Awaited<ReturnType<typeof serve>>;
