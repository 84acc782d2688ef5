import {
  decide,
  endsWithWorkload,
  formatPages,
  type Host,
  isRefusal,
  ownerOfWorkload,
  quote,
  toPages,
  totalPages,
  usablePages,
  type WorkloadRule,
} from '@domainset/domain';
import { type WorkloadAllocation, workloadAllocationsOn } from '../drift/workload-allocations.js';

const MOST_NAMED = 10;

/** What changed rules will do to the workloads that are running under them. */
export function effectsOnRunning(before: Host, after: Host): string[] {
  if (after.settings.mode === 'watch' || before.rules === after.rules) return [];
  const effects = workloadAllocationsOn(after).flatMap((grant) => {
    const { workload = '', basis, hugePages } = grant;
    const [was, is] = [before, after].map((host) => ownerOfWorkload(host.rules, workload)?.rule);
    const isRuled = basis === 'rule' && endsWithWorkload(grant) && hugePages === undefined;
    const effect = isRuled && was && is ? effectOn(after, grant, was, is) : undefined;
    return effect === undefined ? [] : `${quote(workload)} is running, and ${effect}`;
  });
  const rest = effects.length - MOST_NAMED;
  return rest > 0
    ? [...effects.slice(0, MOST_NAMED), `So are ${rest} more, which "domainset status" lists.`]
    : effects;
}

function effectOn(
  host: Host,
  grant: WorkloadAllocation,
  was: WorkloadRule,
  is: WorkloadRule,
): string | undefined {
  const { tenant, allocation, workload = '', instance } = grant;
  const isResized = was.size !== is.size && !workload.startsWith('vm:');
  const isReshaped =
    was.hugePages !== is.hugePages ||
    was.cells !== is.cells ||
    (isResized && is.hugePages !== undefined);
  if (!isReshaped && !isResized && was.domainset === is.domainset) return undefined;
  if (isReshaped || instance === undefined) return 'needs a restart to get its changed rule.';
  if (was.domainset !== is.domainset)
    return 'its agent will move it if it lies outside the new domainset, and there is room.';
  const pages = is.size === undefined ? undefined : toPages(is.size, host.pageSize);
  if (is.size === undefined || pages === undefined || isRefusal(pages)) return undefined;
  const { result } = decide(host, {
    type: 'Resize',
    host: host.name,
    tenant,
    allocation,
    size: is.size,
  });
  if (!result.ok) return `keeps its size until it restarts, or there is room. ${result.message}`;
  const bound =
    pages < totalPages(usablePages(grant))
      ? 'once it holds no more than that'
      : 'or to its own limit if that is lower';
  return `its agent will resize it to ${formatPages(pages, host.pageSize)}, ${bound}.`;
}
