import type { Answer, Fit, FitStrategy, OnDoubt, Service } from '@domainset/application';
import { type Allocate, formatAtMost, type Refusal, refuse } from '@domainset/domain';

export type FleetRequest = Pick<
  Allocate,
  'tenant' | 'size' | 'allocation' | 'hugePages' | 'ttl' | 'workload' | 'reason' | 'requestId'
>;

export interface FitOptions {
  readonly strategy?: FitStrategy;
  readonly dryRun?: boolean;
  readonly onDoubt?: OnDoubt;
}

/** An Allocate's answer, with the host that gave it. */
export type Placed = Answer & { readonly host?: string };

/** A host that is never still would win every race. After these, a denial is risked instead. */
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
  const { tenant, size, requestId } = request;
  const allocate = async (host: string, expectedRevision?: number): Promise<Placed> => ({
    ...(await service.execute(
      { type: 'Allocate', host, ...request },
      { expectedRevision, dryRun },
    )),
    host,
  });

  for (let tries = 1; tries <= MOST_TRIES; tries++) {
    const fit = await service.ask('fit', { tenant, size, strategy, requestId }, { onDoubt });
    // An id is remembered by one host, which the first grant may have pushed down the ranking.
    const { decidedOn = [] } = fit;
    for (const host of decidedOn) {
      const first = await allocate(host);
      if (!isDenial(first)) return first;
    }
    const best = fit.fits.find(({ host }) => !decidedOn.includes(host));
    if (!best) return decidedOn[0] === undefined ? nowhere(fit) : allocate(decidedOn[0]);
    const answer = await allocate(best.host, tries <= GUARDED_TRIES ? best.revision : undefined);
    if (answer.ok || !(answer.stale ?? isDenial(answer))) return answer;
  }
  return refuse('EAGAIN', 'Other writers kept taking the room first. Try again.');
}

function isDenial(answer: Answer): boolean {
  return !answer.ok && (answer.code === 'ENOMEM' || answer.code === 'EDQUOT');
}

function nowhere(fit: Fit): Refusal {
  const { tenant, size, refusals } = fit;
  const codes = refusals.map(({ code }) => code).filter((code) => code !== 'ENOENT');
  const [first] = codes;
  if (!first) return refuse('ENOENT', `No host admits ${tenant}. Ask for it to be admitted.`);
  return refuse(
    codes.includes('ENOMEM') ? 'ENOMEM' : first,
    `${tenant} cannot get ${size} on any host. ${describeLargest(fit)} ` +
      `"domainset fit ${tenant} ${size}" gives each host's reason.`,
  );
}

export function describeLargest({ largest }: Fit): string {
  return largest
    ? `The largest request that fits is ${formatAtMost(largest.pages, largest.pageSize)}, on ${largest.host}.`
    : 'No host has any room for it.';
}
