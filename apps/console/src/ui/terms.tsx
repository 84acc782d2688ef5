import type { ReactNode } from 'react';
import type { AllocationView } from '@domainset/application';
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
