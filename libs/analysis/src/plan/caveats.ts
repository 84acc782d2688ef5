import {
  domainOfPool,
  type Domainset,
  farDomains,
  formatIdList,
  formatPages,
  grantablePages,
  type HostSizes,
  nameDomains,
  namePool,
  pagesOn,
  poolsOf,
  poolsOn,
  type Quota,
  totalPages,
} from '@domainset/domain';

/** For a tenant that was given no domainset, and so has every domain. */
export function farMemoryCaveats({ domains }: HostSizes, tenant: string): string[] {
  const far = farDomains(domains);
  if (far.length === 0) return [];
  return [
    `${tenant} may be placed on far memory (${nameDomains(far)}), which has no CPUs and is slower. ` +
      'To keep it off, give it the domainset "main". To keep this, give it "all".',
  ];
}

/** Warnings about the parts of a quota that are valid but cannot have the intended effect. */
export function quotaCaveats(
  machine: HostSizes,
  tenant: string,
  { mask }: Domainset,
  { limit, domainLimits, reservations }: Quota,
): string[] {
  const size = (pages: number): string => formatPages(pages, machine.pageSize);
  const partition = `its partition (${formatIdList(mask)})`;
  const whole = mask
    .flatMap((id) => poolsOn(machine.domains.get(id) ?? { id }))
    .reduce<number>((sum, pool) => sum + grantablePages(machine, pool), 0);
  const reserved = totalPages(reservations);
  const caveats: string[] = [];

  if (limit === 0) {
    caveats.push(`A limit of 0 allows ${tenant} nothing. For no limit, give "none".`);
  } else if (limit !== undefined && limit > whole) {
    caveats.push(
      `${tenant}'s limit of ${size(limit)} is never reached: ${partition} has only ${size(whole)}.`,
    );
  }
  if (limit !== undefined && reserved > limit) {
    caveats.push(
      `${size(reserved)} is reserved for ${tenant}, whose limit is ${size(limit)}, so ` +
        `${size(reserved - limit)} is kept for nobody.`,
    );
  }
  for (const pool of poolsOf(domainLimits)) {
    const [most, kept] = [pagesOn(domainLimits, pool), pagesOn(reservations, pool)];
    const its = `${tenant}'s limit of ${size(most)} on ${namePool(pool)}`;
    const grantable = grantablePages(machine, pool);
    if (!mask.includes(domainOfPool(pool))) {
      caveats.push(`${its} has no effect, since that is outside ${partition}.`);
    } else if (most > grantable) {
      caveats.push(`${its} is never reached: only ${size(grantable)} can be granted there.`);
    } else if (kept > most) {
      caveats.push(`${its} is below its reservation, so ${size(kept - most)} is kept for nobody.`);
    }
  }
  return caveats;
}
