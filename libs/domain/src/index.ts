export * from './commands.js';
export { farDomains } from './domainset/domain-list.js';
export * from './domainset/domainset.js';
export * from './domainset/notation.js';
export * from './domainset/sysctl.js';
export {
  type DenialFacts,
  describeCauses,
  describeDenial,
  describeGeometry,
  withReservations,
} from './host/decide/advice.js';
export * from './host/decide/decide.js';
export * from './host/decide/denial.js';
export { demandOf } from './host/decide/demand.js';
export { heldPagesIn } from './host/decide/free.js';
export { readRequest } from './host/decide/request.js';
export { checkPools, readAmounts, readQuota, sameQuota } from './host/decide/quotas.js';
export * from './host/domains.js';
export * from './host/events.js';
export * from './host/evolve/evolve.js';
export * from './host/governance.js';
export { isOverdue, nextExpiryOf } from './host/indexes.js';
export * from './host/invariants.js';
export * from './host/lookup.js';
export * from './host/decision-context.js';
export * from './host/patience.js';
export * from './host/result.js';
export * from './host/room.js';
export * from './host/snapshot.js';
export * from './host/state.js';
export * from './host/workloads.js';
export * from './limits.js';
export * from './placement/demand.js';
export * from './placement/layout.js';
export * from './placement/place.js';
export * from './recording/index.js';
export * from './refusal.js';
export * from './values/amount.js';
export * from './values/id-list.js';
export * from './values/page-counts.js';
export * from './values/page-range.js';
export * from './values/page-size.js';
export * from './values/pool.js';
export * from './values/portion.js';
export * from './values/sorted-map.js';
export * from './values/text.js';
export * from './values/time.js';
