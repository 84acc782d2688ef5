import type { ComponentProps, ReactNode } from 'react';
import { Link } from 'wouter';
import { address, type Parameters } from '../../moment/address.js';
import { useMoment } from '../../moment/moment.js';
import { useSession } from '../../service/session.js';
import { isOpenTo, type TaskName, TASKS } from './tasks.js';

interface Props extends Pick<ComponentProps<'a'>, 'aria-label' | 'className' | 'children'> {
  readonly task: TaskName;
  /** The fields to fill in. */
  readonly values: Parameters;
  /** On a page about the past, it leads to the present. */
  readonly fromPast?: boolean;
}

/** Leads to a form. It shows only to those who may use that. */
export function TaskLink({ task, values, fromPast = false, ...props }: Props): ReactNode {
  const session = useSession();
  const isLive = useMoment().at === undefined;
  if (!session.canChange || !isOpenTo(TASKS[task], session) || !(isLive || fromPast)) return null;
  return <Link {...props} href={address('/administer', { do: task, ...values })} />;
}
