import type { ListedIncident } from '@domainset/application';
import { formatBytes, type Gap } from '@domainset/domain';
import { shortTime } from '../moment/time.js';

const GAP_CAUSES: Record<Gap['cause'], string> = {
  silent: 'the agent was silent',
  reboot: 'the machine was rebooted',
  clock: "the machine's clock was stepped",
  lost: 'entries were lost',
  unrecorded: 'the recording does not reach there',
};

export function describeGap({ from, to, cause }: Gap): string {
  const start = from && `${to ? 'from' : 'since'} ${shortTime(from)}`;
  const end = to && `${from ? 'to' : 'before'} ${shortTime(to)}`;
  return `${['Nothing was recorded', start, end].filter(Boolean).join(' ')}: ${GAP_CAUSES[cause]}.`;
}

export function nameIncident({ kind, domain, pool, victim }: ListedIncident): string {
  const place = domain === undefined ? 'The host' : `Domain ${domain}`;
  switch (kind) {
    case 'oom-kill':
      return `The kernel killed ${victim?.process ?? victim?.workload ?? 'a process'}`;
    case 'domain-exhausted':
      return `${place} ran out of memory`;
    case 'pool-exhausted':
      return `${place} ran out of ${pool === undefined ? 'huge' : formatBytes(pool)} pages`;
    case 'pressure':
      return 'Tasks kept waiting for memory';
  }
}
