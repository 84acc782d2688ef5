import type { ReactNode } from 'react';
import type { Command } from '@domainset/domain';
import { useNames } from '../../service/names.js';
import { useSession } from '../../service/session.js';
import { DomainsetField } from '../../ui/domainset-field.js';
import { Field } from '../../ui/field.js';
import { Change } from './change.js';
import { useQuota } from './quota-fields.js';
import { HostField, SubjectFields, useSubject } from './subject.js';
import { useValues } from './values.js';

export function Admit(): ReactNode {
  const { host, view } = useSubject();
  const [{ tenant = '', domainset }, bind] = useValues<'tenant' | 'domainset'>();
  const [quota, quotaFields] = useQuota({ host, view, tenant: '' });
  const command: Command = { type: 'AdmitTenant', host, tenant, domainset, ...quota };
  return (
    <Change verb="Admit the tenant" inputs={command} compose={() => ({ command })}>
      <div className="fields">
        <HostField host={host} tenant={tenant} />
        <Field label="Tenant" required suggestions={useNames().tenants} {...bind('tenant')} />
        <DomainsetField view={view} placeholder="first-touch:all" {...bind('domainset')} />
      </div>
      {quotaFields}
    </Change>
  );
}

export function ChangePolicy(): ReactNode {
  const subject = useSubject();
  const { host, tenant, view, partition } = subject;
  const { isOperator } = useSession();
  const [{ thread, object, domainset: text = '' }, bind] = useValues<
    'thread' | 'object' | 'domainset'
  >();
  const domainset = text.toLowerCase() === 'inherit' ? null : text;
  const command: Command = { type: 'AssignPolicy', host, tenant, thread, object, domainset };
  const blank = isOperator ? 'the whole tenant' : undefined;
  return (
    <Change verb="Assign the policy" inputs={command} compose={() => ({ command })}>
      <div className="fields">
        <SubjectFields {...subject} />
        <DomainsetField
          view={view}
          required
          hint={partition && `The tenant has ${partition.domainset}.`}
          {...bind('domainset')}
        />
      </div>
      <div className="fields">
        <Field
          label="Only for thread"
          placeholder={blank}
          required={!isOperator && !object}
          {...bind('thread')}
        />
        <Field label="Only for object" placeholder={blank} {...bind('object')} />
      </div>
      <small>Enter “inherit” to remove a thread's or an object's own domainset.</small>
    </Change>
  );
}

export function ChangeQuota(): ReactNode {
  const subject = useSubject();
  const [quota, quotaFields] = useQuota(subject);
  const command: Command = {
    type: 'SetQuota',
    host: subject.host,
    tenant: subject.tenant,
    ...quota,
  };
  return (
    <Change verb="Set the quota" inputs={command} compose={() => ({ command })}>
      <div className="fields">
        <SubjectFields {...subject} />
      </div>
      {subject.partition && quotaFields}
    </Change>
  );
}
