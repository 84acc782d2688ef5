import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { address, tenantPath } from '../moment/address.js';
import { useMoment } from '../moment/moment.js';
import { colourOf } from './palette.js';

export function Swatch({ tenant }: { readonly tenant: string | undefined }): ReactNode {
  return <span className="swatch" style={{ backgroundColor: colourOf(tenant) }} />;
}

export function TenantLink({ tenant }: { readonly tenant: string }): ReactNode {
  const { time } = useMoment();
  return (
    <Link className="name" href={address(tenantPath(tenant), { at: time })}>
      <Swatch tenant={tenant} />
      {tenant}
    </Link>
  );
}
