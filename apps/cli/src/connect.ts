import type { LocalService } from '@domainset/application';

/** The options that every verb takes. */
export interface GlobalOptions {
  readonly store?: string;
  readonly cache?: string;
  readonly json?: boolean;
}

/** Nest is loaded only here, so that help and usage errors do not wait for it. */
export async function connect(options: GlobalOptions, create: boolean): Promise<LocalService> {
  const { openDomainset } = await import('@domainset/application');
  return openDomainset({ store: options.store, cache: options.cache, create });
}
