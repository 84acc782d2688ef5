import {
  domainOfCpu,
  governanceOf,
  type Host,
  MAIN_THREAD,
  type PolicySource,
  type Tenant,
} from '@domainset/domain';

/** What would govern a request that names no thread or object. A host's view does not tell. */
export interface MainThread {
  readonly domainset: string;
  readonly source: PolicySource;
  readonly cursor: number;
  /** The domain of its CPU. */
  readonly local?: number;
  /** That of the host's next anonymous object. */
  readonly color: number;
}

export function mainThreadOf(host: Host, tenant: Tenant): MainThread {
  const { domainset, source, cursor } = governanceOf(tenant, { thread: MAIN_THREAD });
  const local = domainOfCpu(host, tenant.threads.get(MAIN_THREAD)?.cpu);
  return { domainset: domainset.text, source, cursor, local, color: host.objectsMade };
}
