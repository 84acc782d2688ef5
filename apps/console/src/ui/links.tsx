import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { address, allocationPath, hostPath } from '../moment/address.js';
import { useMoment } from '../moment/moment.js';

export function HostLink({ host }: { readonly host: string }): ReactNode {
  const { time } = useMoment();
  return (
    <Link className="name" href={address(hostPath(host), { at: time })}>
      {host}
    </Link>
  );
}

/** Links to the host as it was just after that event. */
export function RevisionLink(props: {
  readonly host: string;
  readonly revision: number;
}): ReactNode {
  const { host, revision } = props;
  return (
    <Link className="revision" href={address(hostPath(host), { at: revision })}>
      {host}&nbsp;#{revision}
    </Link>
  );
}

export function AllocationLink(props: Parameters<typeof allocationPath>[0]): ReactNode {
  const { at } = useMoment();
  return (
    <Link className="name" href={address(allocationPath(props), { at })}>
      {props.allocation}
    </Link>
  );
}
