import {
  decide,
  type Host,
  isRefusal,
  LIMITS,
  quote,
  type Refusal,
  refuse,
  type Served,
  type Step,
} from '@domainset/domain';
import type { DeclarationPath, DeclaredHost } from '@domainset/text';
import { changesBetween, type PlanChange } from './changes.js';
import { stepsToward, undeclaredTenants } from './steps.js';
import { type PlanRefusal, refuseAt, targetOf } from './target.js';
import { warningsOf } from './warnings.js';

export interface HostPlan {
  readonly host: string;
  /** The revision that it was planned at; -1 for a host with no events. */
  readonly revision: number;
  readonly changes: readonly PlanChange[];
  /** For one Transact. There are none if the host is as declared, or the plan is refused. */
  readonly steps: readonly Step[];
  /** The waiters that it would make room for. */
  readonly served: readonly Served[];
  readonly warnings: readonly string[];
  /** On the host and not declared, which pruning would remove. */
  readonly unmanagedTenants: readonly string[];
  readonly refusal?: PlanRefusal;
}

const STEP_NUMBER = /^step (\d+) \(\w+\): /;

export function planHost(host: Host, declared: DeclaredHost, prune: boolean): HostPlan {
  const target = targetOf(host, declared, prune);
  if (isRefusal(target)) return refused(host, target);
  const unmanagedTenants = prune ? [] : undeclaredTenants(host, target);
  const plan = dryRun(host, stepsToward(host, target, prune));
  const caveats = [...target.tenants.values()].flatMap(({ name, domainset, caveats }) =>
    plan.refusal || host.tenants.get(name)?.domainset === domainset ? [] : caveats,
  );
  return { ...plan, warnings: [...caveats, ...plan.warnings], unmanagedTenants };
}

export function planRetirement(host: Host): HostPlan {
  return dryRun(host, host.status === 'active' ? [{ type: 'RetireHost', host: host.name }] : []);
}

/** The steps go through the same `decide` that will commit them. */
function dryRun(host: Host, steps: readonly Step[]): HostPlan {
  if (steps.length === 0) return unchanged(host);
  if (steps.length > LIMITS.stepsPerTransaction) {
    const message =
      `This takes ${steps.length} steps, and the limit for a host is ` +
      `${LIMITS.stepsPerTransaction}. Change fewer tenants at a time.`;
    return refused(host, refuseAt(refuse('E2BIG', message)));
  }
  const { result, state } = decide(host, { type: 'Transact', host: host.name, steps });
  if (!result.ok) return refused(host, locateRefusal(result, steps));
  return {
    ...unchanged(host),
    changes: changesBetween(host, state),
    steps,
    served: result.served ?? [],
    warnings: warningsOf(host, state),
  };
}

function unchanged({ name: host, revision }: Host): HostPlan {
  return { host, revision, changes: [], steps: [], served: [], warnings: [], unmanagedTenants: [] };
}

function refused(host: Host, refusal: PlanRefusal): HostPlan {
  return { ...unchanged(host), refusal: refuseAt(refusal, 'hosts', host.name, ...refusal.path) };
}

/** Replaces a refusal's step number with a path in the declaration, which its author knows. */
function locateRefusal({ code, message }: Refusal, steps: readonly Step[]): PlanRefusal {
  const step = steps[Number(STEP_NUMBER.exec(message)?.[1]) - 1];
  const cause = message.replace(STEP_NUMBER, '');
  return refuseAt(refuse(code, cause), ...(step ? sourceOf(step, cause) : []));
}

function sourceOf(step: Step, cause: string): DeclarationPath {
  switch (step.type) {
    case 'RegisterHost':
    case 'UpdateTopology':
      return ['domains'];
    case 'AssignPolicy':
      return ['tenants', step.tenant, 'domainset'];
    // The rest of a tenant was checked with the target, so only its amounts by pool can fail.
    case 'AdmitTenant':
    case 'SetQuota':
      return [
        'tenants',
        step.tenant,
        cause.startsWith('domainLimits') ? 'domainLimits' : 'reservations',
      ];
    case 'AssignWorkloads': {
      const rule = step.rules.find(({ match }) => cause.startsWith(`rule ${quote(match)}`));
      return ['tenants', step.tenant, 'workloads', ...(rule ? [rule.match] : [])];
    }
    case 'RemoveTenant':
      return ['tenants'];
    default:
      return [];
  }
}
