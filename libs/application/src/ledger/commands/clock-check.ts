// A host's time never goes back, so a decision made by a wrong clock cannot be undone. These checks
// are not in the domain, since `verify` must still be able to decide old commands again.
import { type Command, type Refusal, refuse } from '@domainset/domain';
import { CLOCK_SKEW_MS, type Environment, SETTLING_MS } from '../../common/environment.js';

/** Reports and expiries reach every host unattended, so they wait until the clock is trusted. */
export function checkClockJump({ type }: Command, environment: Environment): Refusal | undefined {
  if ((type !== 'RecordUsage' && type !== 'Expire') || !environment.hasClockJumped?.())
    return undefined;
  return refuse(
    'EAGAIN',
    'The clock of the machine that writes the log has jumped ahead, so reports and expiries ' +
      `wait for ${SETTLING_MS / 60_000} minutes. If the clock is wrong, set it right meanwhile.`,
  );
}

export function checkLease(command: Command, lastEvent: string, now: number): Refusal | undefined {
  const steps = command.type === 'Transact' ? command.steps : [command];
  const isLease = steps.some((step) => 'ttl' in step && step.ttl !== undefined);
  if (!isLease || !(Date.parse(lastEvent) - now > CLOCK_SKEW_MS)) return undefined;
  return refuse(
    'EINVAL',
    `The last event of ${command.host} is dated ${lastEvent}, and the clock here says ` +
      `${new Date(now).toISOString()}. A lease would count from that event, and so not last its ` +
      'ttl. Set the clock right or, if it is right, allocate without a ttl until that date.',
  );
}
