import type { ReactNode } from 'react';
import { useAnswer } from '../../service/answers.js';
import { TaskLink } from './task-link.js';

/** Offers to turn the guard up, unless it already acts on that host. */
export function GuardLink({ host }: { readonly host: string }): ReactNode {
  const { guard } = useAnswer('host', { host }).data ?? {};
  if (guard !== 'off' && guard !== 'warn') return null;
  return (
    <TaskLink className="button" task="settings" values={{ host, guard: 'rescue' }} fromPast>
      Let the guard rescue
    </TaskLink>
  );
}
