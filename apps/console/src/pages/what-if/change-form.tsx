import './what-if.css';
import { useQueryClient } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { formatPages } from '@domainset/domain';
import { address, changeParameters, useParameters } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useAnswer } from '../../service/answers.js';
import { useNames } from '../../service/names.js';
import { DomainsetField } from '../../ui/domainset-field.js';
import { Field, Select } from '../../ui/field.js';
import { Form } from '../../ui/form.js';

export function ChangeForm(): ReactNode {
  const { at } = useMoment();
  const { hosts } = useNames();
  const { host, tenant, thread, domainset, limit } = useParameters();
  const [change, setChange] = useState({ tenant, thread, domainset, limit });
  const view = useAnswer('host', { host: host ?? '', at }, { enabled: host !== undefined }).data;
  const current = view?.tenants.find((each) => each.tenant === change.tenant);
  const field = (
    name: keyof typeof change,
  ): { value?: string; onChange: (to: string) => void } => ({
    value: change[name],
    onChange: (to) => setChange({ ...change, [name]: to }),
  });
  const cache = useQueryClient();
  const compare = (): void => {
    changeParameters(change);
    // The host may have new events, although the question is the same.
    void cache.resetQueries({ queryKey: ['whatif'] });
  };
  const setHost = (next: string): void =>
    history.replaceState(null, '', address(location.pathname, { host: next, at }));
  return (
    <Form className="panel fields change-form" aria-label="Change" onSubmit={compare}>
      <Select label="Host" options={hosts} value={host} onChange={setHost} />
      <Select
        label="Tenant"
        options={view?.tenants.map((each) => each.tenant) ?? []}
        {...field('tenant')}
      />
      <DomainsetField
        view={view}
        required={!change.limit}
        placeholder={current && `now ${current.domainset}`}
        {...field('domainset')}
      />
      <Field label="Only for thread" placeholder="the whole tenant" {...field('thread')} />
      <Field
        label="Limit"
        placeholder={
          current &&
          `now ${current.limit === undefined ? 'none' : formatPages(current.limit, current.pageSize)}`
        }
        {...field('limit')}
      />
      <button className="button primary">Compare</button>
    </Form>
  );
}
