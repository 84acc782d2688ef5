import { describePages } from '@domainset/client';
import {
  type Allocate,
  byPool,
  orThrow,
  parseHugePageSize,
  type Served,
  type Success,
  type Terms,
} from '@domainset/domain';
import { hostAt } from '../../host-at.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';

interface Asked extends Pick<Allocate, 'host' | 'tenant'> {
  /** In the order in which they are granted. */
  readonly parts: readonly Terms[];
  /** --fit chose the host, so the output must name it. */
  readonly isChosen?: boolean;
}

/** A line for each grant of an Allocate or a Transact, or for its place in the queue. */
export async function describeGrants(
  session: Session,
  { host, tenant, parts, isChosen }: Asked,
  { revision, allocation = '', placement, expiresAt, granted }: Success,
): Promise<string> {
  const grants: readonly Served[] =
    granted ?? (placement ? [{ tenant, allocation, placement, expiresAt }] : []);
  if (grants.length === 0) {
    const until = expiresAt === undefined ? '' : ` until ${formatTime(expiresAt)}`;
    return `Queued ${allocation}${until}: it does not fit now. "domainset queue" shows what it waits for.`;
  }
  const { pageSize } = await hostAt(session, { host, revision });
  const lines = grants.map((grant, index) => {
    const { hugePages } = parts[index] ?? {};
    const size = hugePages === undefined ? undefined : orThrow(parseHugePageSize(hugePages));
    const where = describePages(byPool(grant.placement, size), pageSize);
    const lease = grant.expiresAt === undefined ? '' : ` ${describeLease(grant.expiresAt)}`;
    return `Granted ${grant.allocation} to ${tenant}${isChosen ? ` on ${host}` : ''}: ${where}.${lease}`;
  });
  return lines.join('\n');
}

export function describeLease(expiresAt: string): string {
  return `Its lease ends at ${formatTime(expiresAt)}, unless it is renewed.`;
}
