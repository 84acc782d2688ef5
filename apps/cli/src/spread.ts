import { describePages } from '@domainset/client';
import { type PageCounts, RefusalError } from '@domainset/domain';
import type { Session } from './session.js';

/**
 * Results count pages, and people want bytes. That takes the page size at the result's revision:
 * a repeated request may date from before the host was registered again.
 */
export async function spreadOn(
  session: Session,
  { host, revision }: { readonly host: string; readonly revision: number },
  pages: PageCounts = {},
): Promise<string> {
  const then = session.ask('host', { host, at: String(revision) });
  const { pageSize } = await then.catch((error: unknown) => {
    // A dry run's revision is yet to come.
    if (error instanceof RefusalError && error.code === 'EINVAL')
      return session.ask('host', { host });
    throw error;
  });
  return describePages(pages, pageSize);
}
