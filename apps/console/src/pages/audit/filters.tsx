import type { ReactNode } from 'react';
import type { InputOf } from '@domainset/application';
import { EVENT_TYPES } from '@domainset/domain';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useDraftParameter } from '../../moment/draft.js';
import { MomentField } from '../../moment/moment-field.js';
import { useMoment } from '../../moment/moment.js';
import { isRevision } from '../../moment/time.js';
import { useNames } from '../../service/names.js';
import { useSession } from '../../service/session.js';
import { Field, Select } from '../../ui/field.js';

export type AuditView = 'trail' | 'changes' | 'verify';

export type Filter = Omit<InputOf<'events'>, 'at' | 'order' | 'limit' | 'after'>;

/** Without a `to` parameter, the trail ends at the moment that the console shows. */
export function useFilter(): Filter {
  const { at } = useMoment();
  const { host, tenant, actor, allocation, type, from, to = at } = useParameters();
  const types = EVENT_TYPES.filter((each) => each === type);
  return {
    host,
    tenant: tenant?.trim() || undefined,
    actor: actor?.trim() || undefined,
    allocation: allocation?.trim() || undefined,
    type: types.length > 0 ? types : undefined,
    from,
    to,
  };
}

export function Filters({ view }: { readonly view: AuditView }): ReactNode {
  const { isOperator } = useSession();
  const { hosts } = useNames();
  const { host, type, from, to } = useParameters();
  const set = (name: string) => (value: string | undefined) => changeParameters({ [name]: value });
  // A revision means nothing on another host.
  const kept = (moment?: string): string | undefined => (isRevision(moment) ? undefined : moment);
  const setHost = (next: string): void =>
    changeParameters({ host: next, from: kept(from), to: kept(to) });
  return (
    <search className="panel filters" aria-label="Filters">
      <Select label="Host" none="Any" options={hosts} value={host} onChange={setHost} />
      {view !== 'verify' && isOperator && <TenantFilter />}
      {view === 'trail' && (
        <>
          <Select
            label="Event"
            none="Any"
            options={EVENT_TYPES}
            value={type}
            onChange={set('type')}
          />
          <TextFilter label="Actor" name="actor" />
          <TextFilter label="Allocation" name="allocation" />
        </>
      )}
      {view !== 'verify' && (
        <>
          <MomentField label="From" value={from} onChange={set('from')} />
          <MomentField label="To" isEnd value={to} onChange={set('to')} />
        </>
      )}
    </search>
  );
}

function TextFilter({ label, name }: Record<'label' | 'name', string>): ReactNode {
  const [value, setValue] = useDraftParameter(name);
  return <Field label={label} placeholder="Any" value={value} onChange={setValue} />;
}

/** A tenant that was removed is in no list, so any name can be typed. */
function TenantFilter(): ReactNode {
  const [value, setValue] = useDraftParameter('tenant');
  const { tenants } = useNames();
  return (
    <Field
      label="Tenant"
      placeholder="Any"
      suggestions={tenants}
      value={value}
      onChange={setValue}
    />
  );
}
