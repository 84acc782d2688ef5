import type { Answer, Fit, FitStrategy, OnDoubt, Service } from '@domainset/application';
import {
  type Allocate,
  formatAtMost,
  orThrow,
  type Refusal,
  refuse,
  type Success,
} from '@domainset/domain';
import { allocateParts, type Part } from '@domainset/text';

export type FleetRequest = Pick<
  Allocate,
  'tenant' | 'allocation' | 'ttl' | 'workload' | 'reason' | 'requestId'
> &
  ({ readonly parts: readonly Part[] } | { readonly size: Part['size'] });

export interface FitOptions {
  readonly strategy?: FitStrategy;
  readonly dryRun?: boolean;
  readonly onDoubt?: OnDoubt;
}

/** An Allocate's answer, with the host that gave it. */
export type Placed = Answer & { readonly host?: string };

/** A busy host could fail every revision check, so later tries omit it and risk a denial. */
const GUARDED_TRIES = 32;
const MOST_TRIES = 40;

/**
 * Allocates on the best host. The write is guarded by the revision that was ranked, so losing a
 * race writes nothing, and the fleet is ranked again.
 */
export async function allocateByFit(
  service: Service,
  request: FleetRequest,
  { strategy, dryRun, onDoubt }: FitOptions = {},
): Promise<Placed> {
  const { tenant, allocation, ttl, workload, reason, requestId } = request;
  const parts = 'parts' in request ? [...request.parts] : [{ size: request.size }];
  const rank = (): Promise<Fit> =>
    service.ask('fit', { tenant, parts, strategy, requestId }, { onDoubt });
  const allocate = async (host: string, expectedRevision?: number): Promise<Placed> => {
    const shared = { host, tenant, allocation, ttl, workload, reason, requestId };
    return {
      ...(await service.execute(allocateParts(shared, parts), { expectedRevision, dryRun })),
      host,
    };
  };
  /** Repeats the request on each host that knows its id. The first answer but a denial wins. */
  const firstAnswer = async ({ decidedOn = [] }: Fit): Promise<Placed | undefined> => {
    for (const host of decidedOn) {
      const answer = await allocate(host);
      if (!isDenial(answer)) return answer;
    }
    return undefined;
  };

  const damaged = new Set<string>();
  for (let tries = 1; tries <= MOST_TRIES; tries++) {
    const fit = await rank();
    const earlier = await firstAnswer(fit);
    if (earlier) return earlier;
    const { decidedOn = [] } = fit;
    const best = fit.fits.find(({ host }) => !decidedOn.includes(host) && !damaged.has(host));
    if (!best) return decidedOn[0] === undefined ? noFitRefusal(fit) : allocate(decidedOn[0]);

    const { host, revision } = best;
    const answer = await allocate(host, tries <= GUARDED_TRIES ? revision : undefined);
    if (answer.ok) {
      // No decision spans hosts, so a concurrent call with this id may have won on another host.
      const first = requestId === undefined || dryRun ? undefined : await firstAnswer(await rank());
      if (!first || first.host === host) return answer;
      await freeDuplicate(service, { host, tenant }, answer, first);
      return first;
    }
    if (answer.code === 'EIO' && !answer.unreachable) {
      damaged.add(host);
      onDoubt?.({
        kind: 'damaged',
        host,
        revision,
        message: `${host} is passed over. ${answer.message}`,
      });
    } else if (!(answer.stale ?? isDenial(answer))) return answer;
  }
  return refuse('EAGAIN', 'Other writers kept taking the room first. Try again.');
}

/** Frees a duplicate grant. It was never returned to a caller, so nothing runs on it. */
async function freeDuplicate(
  service: Service,
  owner: Pick<Allocate, 'host' | 'tenant'>,
  grant: Success,
  first: Placed,
): Promise<void> {
  const reason = `the same request was decided first on ${first.host}`;
  for (const { allocation = '' } of grant.granted ?? [grant]) {
    const free = { type: 'Free', ...owner, allocation, asOf: grant.revision, reason } as const;
    const answer = await service.execute(free);
    // Another call with the same id may have freed it already.
    if (!answer.ok && answer.code !== 'ENOENT') orThrow(answer);
  }
}

function isDenial(answer: Answer): boolean {
  return !answer.ok && (answer.code === 'ENOMEM' || answer.code === 'EDQUOT');
}

function noFitRefusal(fit: Fit): Refusal {
  const { tenant, size, fits, refusals } = fit;
  if (fits.length > 0) {
    return refuse('EIO', `Only damaged hosts have room for ${size}. Run "domainset verify".`);
  }
  const admitting = refusals.filter(({ code }) => code !== 'ENOENT');
  const nearest = admitting.find(({ code }) => code === 'ENOMEM') ?? admitting[0];
  if (!nearest) return refuse('ENOENT', `No host admits ${tenant}. Ask for it to be admitted.`);
  const detail = describeLargest(fit) || `On ${nearest.host}: ${nearest.message}`;
  return refuse(
    nearest.code,
    `${tenant} cannot get ${size} on any host. ${detail} "domainset fit" gives each host's reason.`,
  );
}

/** Empty for a request of several parts, where each part has its own largest size. */
export function describeLargest({ size, largest }: Fit): string {
  return largest && !size.includes('+')
    ? `The largest request that fits is ${formatAtMost(largest.pages, largest.pageSize)}, on ${largest.host}.`
    : '';
}
