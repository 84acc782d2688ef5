import type { HostPlan, Plan, PlanChange } from '@domainset/application';
import { plural } from '@domainset/domain';
import { paragraphs, plain, style } from '../../render/text.js';

const MOST_NAMES_SHOWN = 10;

const MARKS: Readonly<Record<PlanChange['action'], string>> = {
  add: style.green('+'),
  change: style.yellow('~'),
  remove: style.red('-'),
};

/** The hosts that would change, and what is left alone. */
export function renderPlan({ hosts, unmanagedHosts }: Plan): string {
  const tenants = hosts.flatMap(({ host, unmanagedTenants }) =>
    unmanagedTenants.map((tenant) => `${tenant} on ${host}`),
  );
  const unmanaged = [
    leftAlone(tenants, 'tenant', '--prune removes'),
    leftAlone(unmanagedHosts, 'host', '--prune-hosts retires'),
  ];
  return paragraphs(
    ...hosts.filter(({ changes }) => changes.length > 0).map(renderHostPlan),
    unmanaged.filter(Boolean).join('\n'),
  );
}

export function renderHostPlan({ host, changes, served, warnings }: HostPlan): string {
  const width = changes.reduce((widest, { subject }) => Math.max(widest, subject.length), 0);
  return [
    style.bold(host),
    ...changes.map(
      ({ action, subject, details }) =>
        `  ${MARKS[action]} ${plain(`${subject.padEnd(width)}  ${details.join(', ')}`).trimEnd()}`,
    ),
    ...served.map(
      ({ tenant, allocation }) => `  This makes room for ${tenant}'s waiting ${allocation}.`,
    ),
    ...warnings.map((warning) => `  ${style.yellow('warning:')} ${plain(warning)}`),
  ].join('\n');
}

function leftAlone(names: readonly string[], kind: string, remedy: string): string {
  if (names.length === 0) return '';
  const rest = names.length - MOST_NAMES_SHOWN;
  const list = names.slice(0, MOST_NAMES_SHOWN).join(', ') + (rest > 0 ? `, and ${rest} more` : '');
  const them = names.length === 1 ? 'it' : 'them';
  return `${plural(names.length, kind)} not in the file, left alone (${remedy} ${them}): ${list}.`;
}
