import './administer.css';
import { History } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { address, useParameters } from '../../moment/address.js';
import { useMovingMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';
import { chosen } from '../../ui/choice.js';
import { Notice } from '../../ui/notice.js';
import { Page, Panel } from '../../ui/page.js';
import { Empty } from '../../ui/states.js';
import { AdviceForm } from './advice-form.js';
import { CommandForm } from './command-form.js';
import { startsFromHost } from './current.js';
import { type Subject, useSubject } from './subject.js';
import { isOpenTo, type Task, TASK_GROUPS, TASKS } from './tasks.js';
import type { Edits } from './values.js';

const SUMMARY = 'Every change is shown before it is made, and logged with its reason.';

export function AdministerPage(): ReactNode {
  const session = useSession();
  const { at } = useMovingMoment();
  const subject = useSubject();
  const name = chosen(TASKS, useParameters().do);
  const [drafts, setDrafts] = useState<Readonly<Record<string, Edits>>>({});
  if (!session.canChange) {
    return (
      <Page title="Administer">
        <Empty title="This token changes nothing here">
          Sign in as an administrator or a tenant.
        </Empty>
      </Page>
    );
  }
  if (!name || !isOpenTo(TASKS[name], session)) {
    return (
      <Page title="Administer" summary={SUMMARY}>
        <TaskList {...subject} />
      </Page>
    );
  }
  const task = TASKS[name];
  const { host, tenant } = subject;
  // An edit of what one host or tenant has means nothing for another.
  const owner = startsFromHost(task.type) ? [name, host, tenant].join() : name;
  return (
    <Page
      title={task.title}
      summary={SUMMARY}
      actions={
        <Link className="button" href={address('/administer', { host, tenant, at })}>
          All tasks
        </Link>
      }
    >
      {at !== undefined && (
        <Notice tone="warn" icon={History}>
          You are looking at the past, where nothing can be changed. Go live to make a change.
        </Notice>
      )}
      <fieldset key={name} className="administer" disabled={at !== undefined}>
        {name === 'advice' ? (
          <AdviceForm subject={subject} />
        ) : (
          <CommandForm
            {...{ task, subject }}
            edits={drafts[owner] ?? {}}
            setEdits={(change) =>
              setDrafts((all) => ({ ...all, [owner]: change(all[owner] ?? {}) }))
            }
          />
        )}
      </fieldset>
    </Page>
  );
}

function TaskList({ host, tenant }: Subject): ReactNode {
  const session = useSession();
  const { at } = useMovingMoment();
  const groups = Object.entries(TASK_GROUPS).map(([title, tasks]) => ({
    title,
    open: Object.entries<Task>(tasks).filter(([, task]) => isOpenTo(task, session)),
  }));
  return (
    <div className="task-groups">
      {groups
        .filter(({ open }) => open.length > 0)
        .map(({ title, open }) => (
          <Panel key={title} title={title}>
            <ul>
              {open.map(([name, task]) => (
                <li key={name}>
                  <Link href={address('/administer', { do: name, host, tenant, at })}>
                    {task.title}
                  </Link>
                </li>
              ))}
            </ul>
          </Panel>
        ))}
    </div>
  );
}
