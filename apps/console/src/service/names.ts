import { useAnswers } from './answers.js';

export interface Names {
  readonly hosts: readonly string[];
  readonly tenants: readonly string[];
}

/** Host and tenant names for forms. Events do not refresh them, as a large fleet's list is long. */
export function useNames(): Names {
  const { data } = useAnswers(
    ['names'],
    async (ask) => {
      const views = await ask('hosts', {});
      const tenants = new Set(views.flatMap((view) => view.tenants.map(({ tenant }) => tenant)));
      return { hosts: views.map(({ host }) => host), tenants: [...tenants].sort() };
    },
    { once: true },
  );
  return data ?? { hosts: [], tenants: [] };
}
