import { formatIdList } from '@domainset/domain';
import { type Confinement, NO_LIMIT } from '../manager.js';
import type { Properties } from './units.js';

export function propertiesOf({ domains, cpus, limit, policy }: Confinement): Properties {
  return {
    ...(domains && { AllowedMemoryNodes: formatIdList(domains) }),
    ...(cpus && { AllowedCPUs: formatIdList(cpus) }),
    ...(limit !== undefined && { MemoryMax: limit === NO_LIMIT ? 'infinity' : `${limit}` }),
    ...(policy && { NUMAPolicy: policy.mode, NUMAMask: formatIdList(policy.domains) }),
  };
}
