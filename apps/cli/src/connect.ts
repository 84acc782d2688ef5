import type { LocalService } from '@domainset/application';
import { createClient } from '@domainset/client';

/** The options that every verb takes. */
export interface GlobalOptions {
  readonly store?: string;
  readonly cache?: string;
  readonly server?: string;
  readonly json?: boolean;
}

/** Nest is loaded only for a store, so that help, usage errors and `--server` do not wait for it. */
export async function connect(options: GlobalOptions, create: boolean): Promise<LocalService> {
  if (options.server !== undefined) {
    // The token has no flag, because other users can read flags in the process list.
    const token = process.env['DOMAINSET_TOKEN'];
    return { ...createClient({ url: options.server, token }), close: () => Promise.resolve() };
  }
  const { openDomainset } = await import('@domainset/application');
  return openDomainset({ store: options.store, cache: options.cache, create });
}
