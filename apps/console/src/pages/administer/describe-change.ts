import { describeEvent, describePages, describeQuota } from '@domainset/client';
import { formatIdList, formatPages, NO_PAGES, present, totalPages } from '@domainset/domain';
import { pressureOn } from '../../ui/signals.js';
import type { HostAfter } from './host-after.js';
import type { Outcome } from './preview.js';

const MOST_DOMAINS_LISTED = 16;

/** Describes what a change does (`facts`), and side effects that may surprise (`cautions`). */
export function describeChange(
  outcome: Outcome,
  after: HostAfter,
): Record<'facts' | 'cautions', string[]> {
  const served = (outcome.result.served ?? []).map(
    ({ tenant, allocation, placement }) =>
      `That makes room for ${tenant}'s ${allocation}, which was waiting: ${describePages(placement, after.pageSize)}.`,
  );
  return { facts: [...factsOf(outcome, after), ...served], cautions: cautionsOf(outcome, after) };
}

function factsOf({ command, result }: Outcome, after: HostAfter): string[] {
  const { pageSize, domains } = after;
  if (!('tenant' in command)) {
    return [
      `${describeEvent({ type: 'HostRegistered', data: { pageSize, domains } }, pageSize)}.`,
      ...domains
        .slice(0, MOST_DOMAINS_LISTED)
        .map(
          ({ id, cpus }) =>
            `Domain ${id} has ${cpus.length > 0 ? `CPUs ${formatIdList(cpus)}` : 'no CPUs'}.`,
        ),
    ];
  }
  const name = command.tenant;
  const tenant = present(
    after.tenants.find((each) => each.tenant === name),
    name,
  );
  const { allocation, status, placement = NO_PAGES, freed = NO_PAGES } = result;
  switch (command.type) {
    case 'AdmitTenant':
      return [
        `${name} is admitted under ${tenant.domainset}, with ${describeQuota(tenant, pageSize)}.`,
      ];
    case 'SetQuota':
      return [`${name} has ${describeQuota(tenant, pageSize)}.`];
    case 'AssignPolicy': {
      const holder = command.thread ?? command.object;
      const change =
        holder === undefined
          ? `${name} is assigned ${tenant.domainset}.`
          : `${name}'s ${holder} ${command.domainset === null ? 'inherits again' : `is assigned ${command.domainset}`}.`;
      return [change, 'Pages that are already placed stay where they are.'];
    }
    case 'Allocate':
      return status === 'queued'
        ? [`It does not fit now, so ${name} waits for ${allocation}.`]
        : [`${name} gets ${allocation}: ${describePages(placement, pageSize)}.`];
    case 'Free':
      return status === 'cancelled'
        ? [`${name} stops waiting for ${command.allocation}.`]
        : [`${name} frees ${describePages(freed, pageSize)}.`];
    default:
      return [];
  }
}

function cautionsOf({ command, before }: Outcome, after: HostAfter): string[] {
  if (!before || !('tenant' in command)) return [];
  const size = (pages: number): string => formatPages(pages, after.pageSize);
  const cautions = after.domains.flatMap((domain, index) => {
    const [was, pressure] = [before.domains[index], pressureOn(domain)];
    return pressure && was && domain.used > was.used
      ? [`That leaves domain ${domain.id} ${pressure}.`]
      : [];
  });
  const [old, now] = [before, after].map(({ tenants }) =>
    tenants.find(({ tenant }) => tenant === command.tenant),
  );
  if (!old || !now) return cautions;
  if (totalPages(now.stranded) > totalPages(old.stranded)) {
    const stranded = describePages(now.stranded, after.pageSize);
    cautions.push(`That strands ${stranded} outside the partition, until it is migrated.`);
  }
  const excess = totalPages(now.used) - (now.limit ?? Infinity);
  if (command.type === 'SetQuota' && excess > 0) {
    cautions.push(
      `It holds ${size(excess)} more than that limit. Nothing is taken away, but new requests are denied.`,
    );
  }
  return cautions;
}
