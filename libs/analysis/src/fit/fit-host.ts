import {
  addPages,
  distancesOn,
  domainsetOf,
  domainsOf,
  type ErrorCode,
  type Grant,
  type Host,
  offerTo,
  type PageCounts,
  pagesOn,
  preferredDomains,
  present,
  supplyOf,
  tenantIn,
  type Time,
} from '@domainset/domain';
import { type FitRequest, largestOf, type TrialGrant, tryOn } from './trial.js';

/** Sizes count pages. */
interface OnHost {
  readonly host: string;
  readonly revision: number;
  readonly pageSize: number;
  /** The largest request on these terms that it would grant. With several parts, for the last. */
  readonly largest: number;
}

export interface HostFit extends OnHost {
  /** The domainset that would apply: the request's own, the main thread's or the tenant's. */
  readonly domainset: string;
  readonly placement: PageCounts;
  /** The room left in the mask afterwards, the total limit aside. */
  readonly roomLeft: number;
  /** The pages that would miss the preferred domain, or under first-touch that of the CPU. */
  readonly spilled: number;
  /** The mean distance to the pages, from that domain or else from the one with most of them. */
  readonly distance: number;
}

export interface HostMisfit extends OnHost {
  readonly code: ErrorCode;
  readonly message: string;
}

export const STRATEGIES = ['pack', 'spread'] as const;

/** Which host is preferred: the fullest that has room, or the emptiest. */
export type FitStrategy = (typeof STRATEGIES)[number];

export function fitOn(host: Host, request: FitRequest): HostFit | HostMisfit {
  const onHost = { host: host.name, revision: host.revision, pageSize: host.pageSize };
  const granted = tryOn(host, request);
  if (!Array.isArray(granted)) return { ...onHost, ...granted };

  const last = present(granted.at(-1), 'a part');
  const grants = granted.map(({ grant }) => grant);
  const sum = (figure: (grant: Grant) => number): number =>
    grants.reduce((total, grant) => total + figure(grant), 0);
  const travelled = sum((grant) => distanceTimesPages(host, grant));
  return {
    ...onHost,
    largest: largestOf(last, request.time),
    domainset: last.grant.layout.domainset,
    placement: grants.map(({ placement }) => placement).reduce(addPages),
    roomLeft: roomLeftBy(last, request.time),
    spilled: sum(pagesAwayFromHome),
    distance: Math.round((10 * travelled) / sum(({ pages }) => pages)) / 10,
  };
}

function roomLeftBy({ before, grant }: TrialGrant, time: Time | undefined): number {
  const tenant = tenantIn(before, grant.tenant);
  const { mask } = domainsetOf(grant.layout.domainset);
  const supply = supplyOf(offerTo(before, tenant, grant, time), tenant, mask, grant);
  return supply.reduce((sum, { room }) => sum + room, 0) - grant.pages;
}

/** The domains that the grant's policy tries first. Empty if it has no preference. */
function homesOf({ layout }: Grant): readonly number[] {
  const domainset = domainsetOf(layout.domainset);
  if (domainset.policy !== 'first-touch') return preferredDomains(domainset);
  return layout.local === undefined ? [] : [layout.local];
}

function pagesAwayFromHome(grant: Grant): number {
  const homes = grant.cells === undefined ? homesOf(grant) : [];
  const atHome = homes.reduce((sum, id) => sum + pagesOn(grant.placement, id), 0);
  return homes.length === 0 ? 0 : grant.pages - atHome;
}

/** The sum of each page's NUMA distance. A cell counts as local to the domain that holds it. */
function distanceTimesPages(host: Host, grant: Grant): number {
  const { placement, layout, cells } = grant;
  const distance = distancesOn(host);
  const home = layout.nearest ?? homesOf(grant)[0] ?? fullestOf(placement);
  return domainsOf(placement).reduce(
    (sum, id) => sum + distance(cells === undefined ? home : id, id) * pagesOn(placement, id),
    0,
  );
}

function fullestOf(placement: PageCounts): number {
  return domainsOf(placement).reduce((best, id) =>
    pagesOn(placement, id) > pagesOn(placement, best) ? id : best,
  );
}
