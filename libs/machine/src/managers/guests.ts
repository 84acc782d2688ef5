// What libvirt and Proxmox have in common: a guest is confined through its systemd scope.
import { formatIdList, isRefusal, RefusalError } from '@domainset/domain';
import { parseGuest } from '@domainset/text';
import { CgroupStats } from '../memory/cgroup-stats.js';
import { NODES, nodeIds, readPools } from '../memory/domains.js';
import { liftUnit, setCgroup } from './cgroup-settings.js';
import type { Confinement, HostAccess, Manager, OwnTerms } from './manager.js';

/** A guest's `id` is the name of its scope. */
export const RUNNING_GUEST: Pick<Manager, 'setWhileRunning' | 'restore'> = {
  setWhileRunning: (host, { cgroup }, to) => setCgroup(host, cgroup, to),
  restore: (host, { id, cgroup }, terms) => liftUnit(host, id, cgroup, terms),
};

export async function termsOfGuest(
  { machine }: HostAccess,
  workload: string,
  configuration: string,
  cpus: string | undefined,
): Promise<OwnTerms> {
  const pools = nodeIds(machine).flatMap((id) =>
    readPools(machine, `${NODES}/node${id}/hugepages`),
  );
  const sizes = [...new Set(pools.map(({ size }) => size))].sort((a, b) => a - b);
  const guest = await parseGuest(Buffer.from(configuration), workload, {
    pageSize: new CgroupStats(machine).pageSize,
    hugePageSizes: sizes.length > 0 ? sizes : undefined,
  });
  if (isRefusal(guest)) return { fault: guest.message };
  return {
    guest,
    size: guest.bytes,
    cpus,
    hasPolicy: guest.cells.every(({ hostNodes }) => hostNodes),
  };
}

/** A scope reads its drop-ins when it is made, so a guest is confined before its first page. */
export function setScope(
  { systemd }: HostAccess,
  scope: string,
  { domains = [] }: Confinement,
): void {
  if (!scope.endsWith('.scope') || !systemd.isRunning) {
    throw new RefusalError('EIO', 'A guest is confined through its systemd scope, and has none.');
  }
  systemd.setBeforeCreation(scope, { AllowedMemoryNodes: formatIdList(domains) });
}
