import './administer.css';
import { History } from 'lucide-react';
import type { ComponentType, ReactNode } from 'react';
import { changeParameters, useParameters } from '../../moment/address.js';
import { useMovingMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';
import { Choice, chosen } from '../../ui/choice.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';
import { Empty } from '../../ui/states.js';
import { AddHost } from './add-host.js';
import { Allocate, Free } from './memory-forms.js';
import { Admit, ChangePolicy, ChangeQuota } from './tenant-forms.js';

const FOR_TENANTS = { allocate: 'Allocate', free: 'Free', policy: 'Change a policy' };
const FOR_ADMINS = {
  'add-host': 'Add a host',
  admit: 'Admit a tenant',
  policy: 'Change a policy',
  quota: 'Change a quota',
  allocate: 'Allocate',
  free: 'Free',
};

type Task = keyof typeof FOR_ADMINS;

const FORMS: Record<Task, ComponentType> = {
  'add-host': AddHost,
  admit: Admit,
  policy: ChangePolicy,
  quota: ChangeQuota,
  allocate: Allocate,
  free: Free,
};

export function AdministerPage(): ReactNode {
  const { role } = useSession().caller;
  const { at } = useMovingMoment();
  const tasks = role === 'admin' ? FOR_ADMINS : FOR_TENANTS;
  const task =
    chosen<Task>(tasks, useParameters().do) ?? (role === 'admin' ? 'add-host' : 'allocate');
  const TaskForm = FORMS[task];
  if (role !== 'admin' && role !== 'tenant') {
    return (
      <Page title="Administer">
        <Empty title="This token changes nothing here">
          Sign in as an administrator or a tenant.
        </Empty>
      </Page>
    );
  }
  return (
    <Page
      title="Administer"
      summary="Every change is shown before it is made, and logged with its reason."
    >
      <div>
        <Choice<Task>
          label="Task"
          options={tasks}
          value={task}
          onChange={(to) => changeParameters({ do: to })}
        />
      </div>
      {at !== undefined && (
        <Notice tone="warn" icon={History}>
          You are looking at the past, where nothing can be changed. Go live to make a change.
        </Notice>
      )}
      <fieldset className="administer" disabled={at !== undefined}>
        <TaskForm />
      </fieldset>
    </Page>
  );
}
