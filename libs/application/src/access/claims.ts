import {
  type Command,
  type Host,
  type Migrate,
  type Resize,
  ownerOfWorkload,
  quote,
  type Refusal,
  refuse,
  requestsOfWorkload,
  within,
} from '@domainset/domain';

/**
 * Keeps a tenant from acting on a workload that is not its own. The domain counts a workload's
 * reported use against every allocation that names it, and must go on doing so for old logs to
 * verify, so the commands that could exploit this are refused here. No refusal depends on
 * whether the workload exists or on what it holds, since that would leak.
 */
export function checkClaims(host: Host, tenant: string, command: Command): Refusal | undefined {
  if (command.type === 'Migrate' || command.type === 'Resize') return checkChange(host, command);
  if (command.type === 'Allocate') return checkNaming(host, tenant, command.workload);
  if (command.type !== 'Transact') return undefined;
  for (const [index, step] of command.steps.entries()) {
    const refusal = checkClaims(host, tenant, step);
    if (refusal) return within(`step ${index + 1} (${step.type})`, refusal);
  }
  return undefined;
}

/** What a workload already uses counts as room for its owner. Another's claim would take that. */
function checkNaming(host: Host, tenant: string, workload?: string): Refusal | undefined {
  const othersHaveRules = host.rules.size > Number(host.rules.has(tenant));
  if (workload === undefined || !othersHaveRules || isOwn(host, tenant, workload)) return undefined;
  return refuse(
    'EPERM',
    `workload: no rule on ${host.name} gives ${quote(workload)} to ${tenant}. ` +
      'Leave the workload out, or ask an administrator for a rule.',
  );
}

/** A claim that grew on the workload's domain would make the workload's memory count as free. */
function checkChange(
  host: Host,
  { tenant, allocation: name }: Migrate | Resize,
): Refusal | undefined {
  const held = host.tenants.get(tenant)?.allocations;
  if (!held || !host.observation) return undefined;
  const own = new Set<string>();
  for (const each of name === undefined ? held.values() : [held.get(name)]) {
    if (each?.workload === undefined || each.basis || own.has(each.workload)) continue;
    if (!isOwn(host, tenant, each.workload)) {
      return refuse(
        'EPERM',
        `${each.allocation} is for ${quote(each.workload)}, which no rule on ${host.name} gives to ` +
          `${tenant}. Allocate it again without the workload, or ask an administrator for a rule.`,
      );
    }
    own.add(each.workload);
  }
  return undefined;
}

function isOwn(host: Host, tenant: string, workload: string): boolean {
  return (
    ownerOfWorkload(host.rules, workload)?.tenant === tenant ||
    requestsOfWorkload(host, workload).some(
      (each) => each.tenant === tenant && each.request.basis === 'adoption',
    )
  );
}
