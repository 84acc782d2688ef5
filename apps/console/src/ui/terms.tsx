import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { AllocationView } from '@domainset/application';
import { formatBytes, type Request } from '@domainset/domain';
import { address } from '../moment/address.js';
import { useMoment } from '../moment/moment.js';
import { useSession } from '../service/session.js';
import { Badge } from './notice.js';
import { counted } from './numbers.js';
import { Time } from './time.js';

export function WorkloadName({ name }: { readonly name: string }): ReactNode {
  return (
    <bdi className="workload" title={name}>
      {name}
    </bdi>
  );
}

/** `1 GiB pages, 2 cells, pack`. */
export function describeTerms(
  terms: Pick<Request, 'cells' | 'choose'> & { readonly hugePages?: number | string },
): string | undefined {
  const { hugePages, cells, choose } = terms;
  const size = typeof hugePages === 'number' ? formatBytes(hugePages) : hugePages;
  const parts = [size && `${size} pages`, cells && counted(cells, 'cell'), choose];
  return parts.filter(Boolean).join(', ') || undefined;
}

export function Deadline({
  expiresAt,
  overdue,
}: Pick<AllocationView, 'expiresAt' | 'overdue'>): ReactNode {
  if (expiresAt === undefined) return null;
  return overdue ? <Badge tone="warn">overdue</Badge> : <Time time={expiresAt} />;
}

export function Lease(lease: AllocationView): ReactNode {
  const { host, tenant, allocation, overdue } = lease;
  const { canChange } = useSession();
  const isLive = useMoment().at === undefined;
  const form = address('/administer', { do: 'renew', host, tenant, allocation });
  return (
    <span className="row">
      <Deadline {...lease} />
      {canChange && isLive && !overdue && (
        <Link href={form} aria-label={`Renew ${allocation}`}>
          Renew
        </Link>
      )}
    </span>
  );
}
