import { type AdoptWorkload, LIMITS, storable, type WorkloadPicture } from '@domainset/domain';
import { useOf } from '../drift/account.js';
import { amountsOf } from '../plan/declare.js';

/** A smaller workload is not worth a tenant of its own, or a permanent event in the log. */
export const ADOPTED_FROM_BYTES = 16 * 2 ** 20;

/** The command that records a running workload on the domains where its memory already is. */
export function adoptionOf(
  { host, pageSize }: { readonly host: string; readonly pageSize: number },
  tenant: string,
  each: WorkloadPicture,
): AdoptWorkload {
  const workload = storable(each.workload, LIMITS.workloadLength);
  const use = amountsOf(useOf(each, pageSize), pageSize) ?? {};
  return { type: 'AdoptWorkload', host, tenant, workload, use };
}
