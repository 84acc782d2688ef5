import type { HostView } from '@domainset/application';
import { describePages } from '@domainset/client';
import { type PoolCounts, RefusalError } from '@domainset/domain';
import type { Session } from './session.js';

interface Written {
  readonly host: string;
  readonly revision: number;
}

/**
 * The host as of a result's revision. Its present state will not do, since a repeated request may
 * date from before the host was changed or registered again.
 */
export function hostAt(session: Session, { host, revision }: Written): Promise<HostView> {
  return session.ask('host', { host, at: String(revision) }).catch((error: unknown) => {
    // A dry run's revision is yet to come.
    if (error instanceof RefusalError && error.code === 'EINVAL')
      return session.ask('host', { host });
    throw error;
  });
}

/** Describes a result's page counts in bytes, by the page size that the host had then. */
export async function describePagesAt(
  session: Session,
  written: Written,
  pages: PoolCounts = {},
): Promise<string> {
  return describePages(pages, (await hostAt(session, written)).pageSize);
}
