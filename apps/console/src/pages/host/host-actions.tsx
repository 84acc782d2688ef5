import { FlaskConical, GitCompareArrows, Wrench } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { HostView } from '@domainset/application';
import { address } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';

export function HostActions({ view: { host, revision } }: { readonly view: HostView }): ReactNode {
  const { canChange, isOperator } = useSession();
  const isPast = useMoment().at !== undefined;
  const from = isPast ? revision : undefined;
  return (
    <>
      {isPast && (
        <Link className="button" href={address('/audit', { view: 'changes', host, from })}>
          <GitCompareArrows /> Compare with now
        </Link>
      )}
      {isOperator && (
        <Link className="button" href={address('/what-if', { host, from })}>
          <FlaskConical /> What if
        </Link>
      )}
      {!isPast && canChange && (
        <Link className="button" href={address('/administer', { host, do: 'allocate' })}>
          <Wrench /> Change
        </Link>
      )}
    </>
  );
}
