import { join } from 'node:path';
import { isListening } from '@domainset/agent';
import type { HostStatus, WorkloadStatus } from '@domainset/application';
import { domainsOf, formatBytes, formatIdList, plural, totalPages } from '@domainset/domain';
import { AGENT_SOCKET, Installation, Machine } from '@domainset/machine';
import { EXIT } from '../../exit.js';
import { facts, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';

const MOST_SHOWN = 12;

interface StatusOptions {
  readonly host?: string;
  readonly all?: boolean;
  readonly root?: string;
}

export async function status(session: Session, options: StatusOptions): Promise<void> {
  const machine = new Machine(options.root);
  const { host = machine.name } = options;
  const answer = await session.ask('status', { host });
  const warnings = machine.checkIs(host) ? [] : await localWarnings(machine);
  const trouble = answer.trouble || warnings.length > 0;
  if (trouble) session.status = EXIT.refused;
  const shown = options.all ? answer.workloads : answer.workloads.slice(0, MOST_SHOWN);
  const rest = answer.workloads.length - shown.length;
  await session.show({ ...answer, warnings, trouble }, () =>
    paragraphs(
      overview(answer),
      warnings.map((warning) => style.red(plain(warning))).join('\n'),
      [workloadTable(shown), rest > 0 && style.dim(`and ${rest} more, which --all lists`)]
        .filter(Boolean)
        .join('\n'),
      reasons(shown),
      summary(answer, trouble),
    ),
  );
}

/** What only this machine can tell, and sooner than an overdue report would. */
async function localWarnings(machine: Machine): Promise<string[]> {
  const installation = new Installation(machine);
  const isUnanswered =
    installation.connected().length > 0 && !(await isListening(join(machine.root, AGENT_SOCKET)));
  const silence =
    'The agent does not answer hooks. Ask as root, or run "systemctl restart domainset-agent".';
  return [...(isUnanswered ? [silence] : []), ...installation.warnings()];
}

function overview({
  host,
  mode,
  guard,
  agent,
  reportedAt = '',
  recording,
  recordedUntil = '',
}: HostStatus): string {
  const start = 'Start domainset-agent there.';
  return facts({
    host,
    mode: mode === 'watch' ? 'watch, which confines nothing' : mode,
    guard:
      guard === 'warn'
        ? `warn; "domainset whatif ${host} --guard rescue" shows what more it would do`
        : guard,
    agent:
      agent === 'absent'
        ? style.red(`has never reported. ${start}`)
        : agent === 'silent'
          ? style.red(`silent since ${formatTime(reportedAt)}. ${start}`)
          : `last reported ${formatTime(reportedAt)}`,
    recording:
      recording === 'absent'
        ? style.red('none')
        : recording === 'stopped'
          ? style.red(`stopped at ${formatTime(recordedUntil)}, so what follows may be out of date`)
          : 'current',
  });
}

function workloadTable(workloads: readonly WorkloadStatus[]): string {
  const color = ({ state, trouble }: WorkloadStatus): string =>
    trouble ? style.red(state) : state === 'protected' ? style.green(state) : state;
  return table(workloads, [
    { title: 'workload', cell: ({ workload }) => plain(workload) },
    { title: 'tenant', cell: ({ tenant }) => tenant },
    { title: 'holds', cell: ({ held }) => formatBytes(totalPages(held)), right: true },
    {
      title: 'granted',
      cell: ({ granted }) => (totalPages(granted) > 0 ? formatBytes(totalPages(granted)) : ''),
      right: true,
    },
    { title: 'on', cell: ({ granted }) => formatIdList(domainsOf(granted)) },
    { title: 'state', cell: (each) => color(each) + (each.pending ? ', changing' : '') },
  ]);
}

/** Workloads that share a reason and a remedy share a paragraph. */
function reasons(workloads: readonly WorkloadStatus[]): string {
  const groups = new Map<string, string[]>();
  for (const { workload, reason, remedy } of workloads) {
    if (reason === undefined) continue;
    const text = plain(reason) + (remedy === undefined ? '' : `\n    ${plain(remedy)}`);
    groups.set(text, [...(groups.get(text) ?? []), workload]);
  }
  return [...groups]
    .map(
      ([text, [first = '', ...others]]) =>
        `${plain(first)}${others.length > 0 ? ` and ${others.length} more` : ''}: ${text}`,
    )
    .join('\n');
}

function summary({ workloads }: HostStatus, trouble: boolean): string {
  const count = workloads.filter(({ state }) => state === 'protected').length;
  const fact = `${count} of ${plural(workloads.length, 'sizeable workload')} protected.`;
  return trouble ? `${fact} ${style.red('This host needs attention.')}` : fact;
}
