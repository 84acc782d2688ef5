import { type AdoptWorkload, LIMITS, storable, type WorkloadPicture } from '@domainset/domain';
import { useOf } from '../drift/account.js';
import { amountsOf } from '../plan/declare.js';

/** Less than this is not worth a tenant, nor an event that is kept for good. */
export const ADOPTED_FROM_BYTES = 16 * 2 ** 20;

/** The command that records a workload where its memory is. */
export function adoptionOf(
  { host, pageSize }: { readonly host: string; readonly pageSize: number },
  tenant: string,
  each: WorkloadPicture,
): AdoptWorkload {
  const workload = storable(each.workload, LIMITS.workloadLength);
  const use = amountsOf(useOf(each, pageSize), pageSize) ?? {};
  return { type: 'AdoptWorkload', host, tenant, workload, use };
}
