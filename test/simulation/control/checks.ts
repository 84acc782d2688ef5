import { deepStrictEqual, ok } from 'node:assert';
import { workloadAllocationsOn } from '@domainset/analysis';
import {
  addPages,
  checkInvariants,
  domainsOf,
  type Host,
  totalPages,
  usablePages,
} from '@domainset/domain';
import { NO_LIMIT } from '@domainset/machine';
import { heldBy, type ModelKernel, type ModelWorkload } from '../../support/model-kernel.js';
import { DOMAIN_BYTES, MiB } from './world.js';

const PAGE = 4096;

function recordOf(kernel: ModelKernel, { manager, id, inode }: ModelWorkload) {
  const record = JSON.parse(kernel.records.get(`${manager}:${id}`) ?? '{}');
  return (record.inode ?? inode) === inode ? record : {};
}

function grantsOf(host: Host, kernel: ModelKernel, workload: ModelWorkload) {
  const { instance } = recordOf(kernel, workload);
  return workloadAllocationsOn(host).filter((each) => instance && each.instance === instance);
}

/**
 * The kernel lets no admitted workload take more of a domain than it is charged there, what one has
 * left in tmpfs is still charged, and those charges fit. So no domain is promised twice.
 */
export function checkPromises(
  host: Host,
  kernel: ModelKernel,
  admitted: ReadonlySet<ModelWorkload>,
  left: ReadonlyMap<string, Record<number, number>>,
) {
  deepStrictEqual(checkInvariants(host), undefined);
  const promised = DOMAIN_BYTES.map(() => 0);
  for (const workload of admitted) {
    const charged = grantsOf(host, kernel, workload)
      .map(({ placement }) => placement)
      .reduce(addPages, {});
    for (const id of workload.policy ?? workload.domains) {
      const most = workload.limit / (workload.policy?.length ?? 1);
      ok(
        most <= ((charged[id] ?? 0) + 1) * PAGE,
        `${workload.id} may take ${most / MiB} MiB of domain ${id}, beyond its grant`,
      );
      promised[id]! += most;
    }
  }
  for (const [label, bytes] of left) {
    const charged = workloadAllocationsOn(host)
      .filter(({ workload }) => workload === label)
      .map(({ placement }) => placement)
      .reduce(addPages, {});
    for (const id of domainsOf(bytes))
      ok(
        bytes[id]! <= (charged[id] ?? 0) * PAGE + 8 * MiB,
        `what ${label} left on domain ${id} is not charged`,
      );
  }
  promised.forEach((bytes, id) => ok(bytes <= DOMAIN_BYTES[id]!, `domain ${id} is promised twice`));
}

/** Granted, set and held agree, or a notice says that they do not and the difference is withheld. */
export function checkAgreement(host: Host, kernel: ModelKernel) {
  const all = workloadAllocationsOn(host);
  ok(
    all.every(({ pending }) => !pending),
    'a change is still pending',
  );
  const live = new Set<string>();
  for (const workload of kernel.workloads.values()) {
    const grants = grantsOf(host, kernel, workload);
    for (const { allocation } of grants) live.add(allocation);
    const notice = host.observation?.notices?.find(
      (each) =>
        [workload.workload, `${workload.workload}#${workload.inode}`].includes(each.workload) &&
        each.kind !== 'outdated',
    );
    const hasRule = [...host.rules.values()]
      .flat()
      .some(
        ({ match }) => match === workload.workload || (match === 'vm:*' && workload.terms.guest),
      );
    const { set } = recordOf(kernel, workload);
    if (!hasRule || !kernel.connected.includes(workload.manager)) {
      if (!set)
        deepStrictEqual(
          kernel.unitSettings.get(workload.id),
          undefined,
          `${workload.id} keeps our settings`,
        );
      continue;
    }
    if (
      notice?.kind === 'over-limit' &&
      workload.domains.length === 1 &&
      workload.limit < NO_LIMIT
    ) {
      const [id] = workload.domains as [number];
      const mine = grants.reduce((sum, { placement }) => sum + (placement[id] ?? 0), 0);
      const wanted = Math.min(workload.limit, DOMAIN_BYTES[id]!) - mine * PAGE;
      const isOwn =
        notice.workload === workload.workload ? !notice.workload.startsWith('vm:') : true;
      if (isOwn)
        ok(
          (host.outside[id] ?? 0) * PAGE >= wanted * 0.9 - 32 * MiB,
          `what ${workload.id} could take is not withheld`,
        );
    }
    if (notice || (grants.length === 0 && heldBy(workload) < 16 * MiB)) continue;
    const usable = grants.map(usablePages).reduce(addPages, {});
    deepStrictEqual(
      [domainsOf(usable), totalPages(usable) * PAGE],
      [workload.domains, workload.limit],
      `${workload.id} is granted other than is set: ${JSON.stringify([usable, workload, recordOf(kernel, workload)])}`,
    );
    ok(
      domainsOf(workload.anon).every((id) => workload.domains.includes(id)),
      `${workload.id} holds memory elsewhere`,
    );
  }
  const ended = all.filter(({ allocation }) => !live.has(allocation));
  for (const label of new Set(ended.map(({ workload }) => workload!))) {
    const charged = ended
      .filter(({ workload }) => workload === label)
      .reduce((sum, { placement }) => sum + totalPages(placement) * PAGE, 0);
    ok(
      charged <= totalPages(kernel.leftovers.get(label) ?? {}) * 1.06 + 4 * MiB * ended.length,
      `${label} is charged for memory that has gone`,
    );
  }
}
