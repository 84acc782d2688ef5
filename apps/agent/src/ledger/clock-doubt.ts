import { CLOCK_SKEW_MS, type HostView, type Service, SETTLING_MS } from '@domainset/application';
import type { Boot } from '@domainset/domain';
import { refusalOf } from '../refusal-of.js';

/** A machine that seems to have been off for longer than this may have booted with a wrong clock. */
const LONGEST_DOWNTIME_MS = 2 * 86_400_000;

/**
 * An agent that opens the store itself dates the ledger's events by this machine's clock. An event
 * from the future would end every lease, and the host's time could never go back. So the agent
 * compares the clock with its recording, where a wrong time does no lasting harm, and says here why
 * it must not write to the ledger yet.
 */
export async function doubtOfClock(
  service: Pick<Service, 'ask'>,
  { host, time: lastEvent, nextExpiry }: HostView,
  boot: Boot,
): Promise<string | undefined> {
  const now = Date.now();
  if (now - Date.parse(lastEvent) <= CLOCK_SKEW_MS) return undefined;
  const earlier = await lastRecorded(service, host, new Date(now - SETTLING_MS).toISOString());
  // A host may be registered long before its first agent, so then only a lease is worth the wait.
  if (!earlier && nextExpiry === undefined) return undefined;
  const booted = Date.parse(boot.time);
  const lastKnown = Math.max(Date.parse(lastEvent), earlier?.time ?? 0);
  // Within one boot, the time of the boot moves only when the clock is set.
  const hasJumped =
    earlier?.boot.id === boot.id
      ? booted - Date.parse(earlier.boot.time) > CLOCK_SKEW_MS
      : booted - lastKnown > LONGEST_DOWNTIME_MS;
  if (!hasJumped) return undefined;
  return (
    `This machine's clock may have jumped ahead since ${new Date(lastKnown).toISOString()}. ` +
    `The recording goes on, and reports to the ledger wait for ${SETTLING_MS / 60_000} minutes, ` +
    'since a wrong date there would end its leases. If the clock is wrong, set it right.'
  );
}

async function lastRecorded(
  service: Pick<Service, 'ask'>,
  host: string,
  at: string,
): Promise<{ time: number; boot: Boot } | undefined> {
  const moment = await service.ask('picture', { host, at }).catch((error: unknown) => {
    // A recording that is missing or damaged vouches for nothing.
    refusalOf(error);
  });
  if (moment?.boot) return { time: Date.parse(moment.gap?.from ?? at), boot: moment.boot };
  const before = moment?.gap?.from;
  return before === undefined ? undefined : lastRecorded(service, host, before);
}
