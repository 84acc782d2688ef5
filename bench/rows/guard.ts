import { NEW_GUARD, Pace, stepGuard } from '@domainset/analysis';
import { Machine, Sampler } from '@domainset/machine';
import { duration, type Finding, number } from '../support/report.js';
import { busyMachine } from './top.js';

const PERIOD_SECONDS = 5;
/** The guard's memory grows with the logarithm of its age, so a day is near the most. */
const DAY_OF_LOOKS = 86_400 / PERIOD_SECONDS;
const LOOKS = 1_000;

function cpuSecondsOf(work: () => void): number {
  const before = process.cpuUsage();
  for (let look = 0; look < LOOKS; look++) work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6 / LOOKS;
}

/** What the guard adds to an agent that samples anyway: a decision for each look, and reads between. */
export function* guard(): Generator<Finding> {
  const sampler = new Sampler(new Machine(busyMachine().root, {}));
  const { picture } = sampler.sample();
  let [state, now] = [NEW_GUARD, 0];
  const decide = (): void => {
    now += PERIOD_SECONDS;
    ({ state } = stepGuard(state, { now, picture, level: 'contain' }));
  };
  for (let look = 0; look < DAY_OF_LOOKS; look++) decide();
  const first = sampler.headroom();
  const pace = new Pace(picture, first, true);
  const pause = pace.pauseAfter(first);
  const decision = cpuSecondsOf(decide);
  const read = cpuSecondsOf(() => void pace.isWorthALook(sampler.headroom()));
  // Each look comes with a read of its own.
  const share = (decision + read) / PERIOD_SECONDS + read / pause;
  yield {
    work: `The guard on a calm host with ${picture.workloads.length} workloads, from stand-in files`,
    figure: `${duration(decision)} a look and ${duration(read)} a read, ${number(share * 100)}% of a core`,
    baseline: '0.1% of a core',
    ratio: share / 0.001,
    target: { atMost: 1 },
  };
}
