import { type ReactNode, useState } from 'react';
import {
  type AmountsByDomain,
  exactBytes,
  type PageCounts,
  type QuotaChange,
} from '@domainset/domain';
import { Field } from '../../ui/field.js';
import type { Subject } from './subject.js';

interface Typed {
  readonly limit: string;
  readonly domainLimits: AmountsByDomain;
  readonly reservations: AmountsByDomain;
}

/**
 * Returns the quota change and its form fields, which start from the tenant's current quota. The
 * change omits untouched fields, so that it does not undo someone else's concurrent edit.
 */
export function useQuota({ host, tenant, view, partition }: Subject): [QuotaChange, ReactNode] {
  const owner = `${host} ${tenant}`;
  const [edits, setEdits] = useState<Partial<Typed> & { owner?: string }>({});
  const edited = edits.owner === owner ? edits : {};
  const typed = { ...typedOf(partition), ...edited };
  const edit = (change: Partial<Typed>): void => setEdits({ ...edited, ...change, owner });
  const byDomain = (field: 'domainLimits' | 'reservations', legend: string): ReactNode => (
    <fieldset>
      <legend className="strong">{legend}</legend>
      <div className="fields by-domain">
        {view?.domains.map(({ id }) => (
          <Field
            key={id}
            label={`Domain ${id}`}
            placeholder="none"
            value={typed[field][id]}
            onChange={(amount) => edit({ [field]: { ...typed[field], [id]: amount } })}
          />
        ))}
      </div>
    </fieldset>
  );
  const fields = (
    <>
      <div className="fields">
        <Field
          label="Limit"
          placeholder="none"
          hint="On the whole host, such as 64GiB."
          value={typed.limit}
          onChange={(limit) => edit({ limit })}
        />
      </div>
      {view && byDomain('reservations', 'Reservations')}
      {view && byDomain('domainLimits', 'Limits by domain')}
    </>
  );
  const change = {
    limit: edited.limit === undefined ? undefined : edited.limit.trim() || null,
    domainLimits: edited.domainLimits && filled(edited.domainLimits),
    reservations: edited.reservations && filled(edited.reservations),
  };
  return [change, fields];
}

function typedOf(partition: Subject['partition']): Typed {
  if (!partition) return { limit: '', domainLimits: {}, reservations: {} };
  const { limit, domainLimits, reservations, pageSize } = partition;
  const exact = (pages: number): string => exactBytes(BigInt(pages) * BigInt(pageSize));
  const amounts = (counts: PageCounts): AmountsByDomain =>
    Object.fromEntries(Object.entries(counts).map(([id, pages]) => [id, exact(pages)]));
  return {
    limit: limit === undefined ? '' : exact(limit),
    domainLimits: amounts(domainLimits),
    reservations: amounts(reservations),
  };
}

function filled(amounts: AmountsByDomain): AmountsByDomain {
  return Object.fromEntries(Object.entries(amounts).filter(([, amount]) => amount.trim() !== ''));
}
