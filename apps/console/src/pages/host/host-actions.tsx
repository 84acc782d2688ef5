import { FlaskConical, GitCompareArrows, Lightbulb, Wrench } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { address, hostPath } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';
import type { HostData } from './host-data.js';

export function HostActions({ view: { host, revision }, recorded }: HostData): ReactNode {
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
      {isOperator && recorded && (
        <Link className="button" href={`${hostPath(host)}/advice`}>
          <Lightbulb /> Advice
        </Link>
      )}
      {isOperator && (
        <Link className="button" href={address('/what-if', { host, from })}>
          <FlaskConical /> What if
        </Link>
      )}
      {!isPast && canChange && (
        <Link className="button" href={address('/administer', { host })}>
          <Wrench /> Change
        </Link>
      )}
    </>
  );
}
