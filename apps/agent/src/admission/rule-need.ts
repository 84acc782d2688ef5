import { exactBytes, type WorkloadRule } from '@domainset/domain';
import { evenWays, favouriteWays, type Ground, type Leaning } from '../holding/ways.js';
import type { Need } from './applicant.js';

/** What a service or a container says of itself. */
export interface OwnTerms {
  readonly limit?: number;
  /** A list of domains. */
  readonly nodes?: string;
}

/** The rule's word comes before the workload's own. */
export function needByRule(
  rule: WorkloadRule,
  { limit, nodes }: OwnTerms,
  ground: Ground,
  leaning: Leaning,
): Need | undefined {
  const { hugePages, cells, choose } = rule;
  const size = rule.size ?? (limit === undefined ? undefined : exactBytes(limit));
  if (size === undefined) return undefined;
  const domainset = rule.domainset ?? (nodes === undefined ? undefined : `first-touch:${nodes}`);
  const part = { size, domainset, hugePages, cells, choose };
  return {
    plain: [part],
    ways: [...favouriteWays(part, ground, leaning), ...evenWays(part, ground, leaning)],
  };
}
