import {
  describeFinding,
  formatBytes,
  type IncidentFacts,
  shellWord,
  undoOf,
} from '@domainset/domain';

/** One line for a person, with a command that helps or that tells more. */
export function describeIncident(incident: IncidentFacts, host: string): string {
  const { guard, kind } = incident;
  const story = `See "domainset incidents ${host}".`;
  if (!guard) return `${whatHappened(incident)}. ${story}`;
  const undo = undoOf(guard, host);
  if (guard.lever)
    return describeFinding(guard) + (undo === undefined ? '' : ` To undo it: ${undo}`);
  const name = shellWord(guard.workload);
  const help =
    kind === 'limit-nearing'
      ? `If it needs more: domainset resize ${name} ${Math.ceil((1.5 * (guard.limit ?? 0)) / 2 ** 20)}MiB`
      : `For what would help: domainset explain --incident latest --host ${host}`;
  return `${describeFinding(guard)} ${help}`;
}

function whatHappened({ kind, killer, domain, pool = 0, victim = {} }: IncidentFacts): string {
  const whom =
    [victim.process, victim.workload].filter((each) => each !== undefined).join(' of ') ||
    'a process';
  if (kind === 'oom-kill') return `${killer ?? 'The kernel'} killed ${whom} for want of memory`;
  if (kind === 'allocation-failure') return `An allocation by ${whom} failed`;
  if (kind === 'pool-exhausted')
    return `Domain ${domain} has no free pages of ${formatBytes(pool)}`;
  return kind === 'pressure'
    ? 'Tasks keep waiting for memory'
    : `Domain ${domain} has run out of memory`;
}
