import { describePages } from '@domainset/client';
import type { PageCounts } from '@domainset/domain';
import type { Session } from './session.js';

/** Results count pages, and people want bytes, which takes the host's page size. */
export async function spreadOn(
  session: Session,
  host: string,
  pages: PageCounts = {},
): Promise<string> {
  const { pageSize } = await session.ask('host', { host });
  return describePages(pages, pageSize);
}
