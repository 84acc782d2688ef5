import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { AllocationView } from '@domainset/application';
import { address } from '../moment/address.js';
import { useMoment } from '../moment/moment.js';
import { useSession } from '../service/session.js';
import { Badge } from './notice.js';
import { Time } from './time.js';

export function WorkloadName({ name }: { readonly name: string }): ReactNode {
  return (
    <bdi className="workload" title={name}>
      {name}
    </bdi>
  );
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
