import { formatBytes, type IncidentFacts } from '@domainset/domain';
import type { Tone } from './notice.js';

export function toneOf({ kind }: Pick<IncidentFacts, 'kind'>): Tone {
  if (kind === 'rescue') return 'good';
  return kind === 'domain-filling' || kind === 'limit-nearing' ? 'warn' : 'bad';
}

export function nameIncident({ kind, killer, domain, pool, victim, guard }: IncidentFacts): string {
  const place = domain === undefined ? 'The host' : `Domain ${domain}`;
  switch (kind) {
    case 'oom-kill':
      return `${killer ?? 'The kernel'} killed ${victim?.process ?? victim?.workload ?? 'a process'}`;
    case 'domain-exhausted':
      return `${place} ran out of memory`;
    case 'pool-exhausted':
      return `${place} ran out of ${pool === undefined ? 'huge' : formatBytes(pool)} pages`;
    case 'allocation-failure':
      return `An allocation by ${victim?.process ?? 'the kernel'} failed`;
    case 'domain-filling':
      return `${place} was filling up`;
    case 'limit-nearing':
      return `${guard?.workload ?? 'A workload'} was nearing its limit`;
    case 'rescue':
      return `The guard acted on ${guard?.workload ?? 'a workload'}`;
    case 'pressure':
      return 'Tasks kept waiting for memory';
  }
}
