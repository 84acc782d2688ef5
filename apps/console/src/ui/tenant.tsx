import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { address, tenantPath } from '../moment/address.js';
import { useMoment } from '../moment/moment.js';
import { Stored } from '../service/stored.js';
import { type ColourIndexes, colourIndexOf, NEUTRAL, PALETTE } from './palette.js';

// Colours are stored in the browser, so that a new tenant never changes another's colour.
const REMEMBERED = new Stored('domainset.colours');
const indexes: ColourIndexes = new Map(
  [...(REMEMBERED.get() ?? '').matchAll(/(\d+):(\d)/g)].map(([, key, index]) => [
    Number(key),
    Number(index),
  ]),
);
let saving: ReturnType<typeof setTimeout> | undefined;

export function colourOf(tenant: string | undefined): string {
  if (tenant === undefined) return NEUTRAL;
  const known = indexes.size;
  const index = colourIndexOf(tenant, indexes);
  if (indexes.size > known) {
    clearTimeout(saving);
    saving = setTimeout(() => REMEMBERED.set([...indexes].map((pair) => pair.join(':')).join()));
  }
  return PALETTE[index] ?? PALETTE[0];
}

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
