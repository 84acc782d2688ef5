import type { HostView } from '@domainset/application';
import { poolsOn } from '@domainset/domain';
import { useAnswers } from '../../service/answers.js';
import { domainsetsFor } from '../../ui/domainset-field.js';
import { ifMissing } from '../../ui/states.js';
import type { Offers } from './inputs.js';

const MOST_OFFERED = 200;

export function useOffers(view: HostView | undefined, tenant: string): Offers {
  const host = view?.host ?? '';
  const { data: names } = useAnswers(
    ['offers', host, tenant],
    async (ask) => {
      const input = { host, tenant, limit: MOST_OFFERED };
      const [granted, queued, threads, objects, recorded] = await Promise.all([
        ask('allocations', input),
        ask('queue', input),
        ask('threads', input),
        ask('objects', input),
        ask('picture', { host }).catch(ifMissing),
      ]);
      const workloads = recorded?.picture?.workloads.map(({ workload }) => workload);
      return {
        allocation: [...granted.items, ...queued.items].map(({ allocation }) => allocation),
        thread: threads.items.map(({ thread }) => thread),
        object: objects.items.map(({ object }) => object),
        workload: workloads,
        match: workloads,
      };
    },
    { enabled: view?.tenants.some((each) => each.tenant === tenant) ?? false },
  );
  const domainsets = domainsetsFor(view);
  return {
    pools: view?.domains.flatMap(poolsOn) ?? [],
    suggestions: { ...names, domainset: domainsets, to: domainsets },
  };
}
