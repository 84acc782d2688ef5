/** The console's word for each field of a command or query. */
export const LABELS: Readonly<Record<string, string>> = {
  allocation: 'Allocation',
  at: 'Moment',
  cells: 'Cells',
  choose: 'Cells go by',
  color: 'Color',
  cpu: 'CPU',
  cpus: 'CPUs',
  devices: 'Devices',
  distances: 'Distances',
  domainLimits: 'Limits by pool',
  domains: 'Domains',
  domainset: 'Domainset',
  draining: 'Draining',
  fallback: 'Fallback',
  from: 'From',
  guard: 'Guard',
  host: 'Host',
  hugePages: 'Huge pages',
  id: 'Number',
  limit: 'Limit',
  match: 'Match',
  minFree: 'Watermark',
  mode: 'Mode',
  object: 'Object',
  obstacle: 'Obstacle',
  offset: 'Offset',
  pageSize: 'Page size',
  patience: 'Patience',
  pinned: 'Pinned',
  placement: 'Stays charged',
  reason: 'Reason',
  reservations: 'Reservations',
  rules: 'Rules',
  size: 'Size',
  stayed: 'Left behind',
  stride: 'Stride',
  systemReserve: 'System reserve',
  tenant: 'Tenant',
  text: 'Topology',
  thread: 'Thread',
  timeout: 'Longest wait',
  to: 'To',
  ttl: 'Lease',
  use: 'Real use',
  wait: 'Wait',
  workload: 'Workload',
};

/** What the console offers in place of a command that a message names. */
const TASKS: Readonly<Record<string, string>> = {
  'host add': 'Add a host',
  'host resume': 'Set the guard, mode or draining',
  'host update': 'Update the domains',
  'tenant add': 'Admit a tenant',
};

/** The service words its messages for the command line and the API. This rewords one for a form. */
export function inOwnWords(message: string): string {
  const label = (whole: string, name: string): string =>
    Object.hasOwn(LABELS, name) ? whole.replace(name, LABELS[name] ?? name) : whole;
  return (
    message
      .replace(/"domainset (\w+ \w+)"/g, (whole, verb: string) =>
        TASKS[verb] ? `“${TASKS[verb]}”` : whole,
      )
      // The pages list what such a sentence says to look up.
      .replace(/ "domainset [^"]*" (?:shows|lists) [^.]*\./g, '')
      .replace(/, or see "domainset [^"]*"/, '')
      .replace(/(?<=^|[.:] )(\w+)(?=: )/g, label)
      .replace(/"(from|to)"/g, (_, name: string) => label(name, name))
      .replace(/\bitem (?=\d+: )/g, 'row ')
  );
}
