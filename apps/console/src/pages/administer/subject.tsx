import type { ReactNode } from 'react';
import type { HostView } from '@domainset/application';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useAnswer } from '../../service/answers.js';
import { useNames } from '../../service/names.js';
import { useSession } from '../../service/session.js';
import { Select } from '../../ui/field.js';

/** The host and tenant that a form is about. They stay in the address from one task to the next. */
export interface Subject {
  readonly host: string;
  readonly tenant: string;
  readonly view?: HostView;
}

export function useSubject(): Subject {
  const { caller } = useSession();
  const { host = '', tenant = caller.role === 'tenant' ? caller.tenant : '' } = useParameters();
  const { data } = useAnswer('host', { host }, { enabled: host !== '' });
  return { host, tenant, view: data?.host === host ? data : undefined };
}

export function HostField({ host }: Subject): ReactNode {
  const { hosts } = useNames();
  const choose = (next: string): void => changeParameters({ host: next, tenant: undefined });
  return <Select label="Host" options={hosts} value={host} onChange={choose} />;
}

export function TenantField({ view, tenant }: Subject): ReactNode {
  const names = view?.tenants.map((each) => each.tenant) ?? [];
  const choose = (next: string): void => changeParameters({ tenant: next });
  return <Select label="Tenant" options={names} value={tenant} onChange={choose} />;
}
