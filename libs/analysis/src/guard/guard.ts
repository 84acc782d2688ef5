// The guard's decision. It is pure: from its memory and one look at a host, it says what to warn of
// and what to do. So the agent runs it on the live host, and `whatif` on a recording.
import { type GuardFinding, labelOf } from '@domainset/domain';
import { dangerIn } from './danger.js';
import { forecastOf, limitForecastOf } from './forecast.js';
import { type Frame, frameOf, type Habits, headroomIn, withFrame, withHabits } from './history.js';
import { actionAgainst, followSpill, type GuardAction } from './levers.js';
import {
  findingOn,
  type GuardInput,
  type Hold,
  scopeOf,
  scopesIn,
  type Situation,
} from './situation.js';

export interface GuardState {
  readonly frames: readonly Frame[];
  readonly habits: Habits;
  readonly holds: ReadonlyMap<string, Hold>;
  /** The last warning about each set of domains, each grower and each limit. */
  readonly warned: ReadonlyMap<string, { readonly at: number; readonly isUrgent: boolean }>;
}

export interface GuardStep {
  readonly state: GuardState;
  /** All that hold now, for gauges. */
  readonly forecasts: readonly GuardFinding[];
  /** Those that nobody has been told of yet. */
  readonly warnings: readonly GuardFinding[];
  readonly actions: readonly GuardAction[];
}

export const NEW_GUARD: GuardState = {
  frames: [],
  habits: new Map(),
  holds: new Map(),
  warned: new Map(),
};

/** A warning is given again only after it has not held for this long. */
const QUIET_SECONDS = 3_600;
/** Slowing ends once there has been this many floors of headroom for this long. */
const ROOM_AGAIN = { floors: 4, seconds: 30 };

export function stepGuard(state: GuardState, input: GuardInput): GuardStep {
  const { now, picture, level } = input;
  const frame = frameOf(picture, now);
  const frames = state.frames.filter(({ time }) => time < now);
  const situation: Situation = {
    ...input,
    frame,
    frames,
    habits: state.habits,
    holds: liveHolds(state, input, frame),
  };
  const scopes = level === 'off' ? [] : scopesIn(picture);
  const dangers = scopes.flatMap((scope) => dangerIn(scope, situation) ?? []);

  const mayAct = level === 'rescue' || level === 'contain';
  const onward = picture.workloads.flatMap(
    (row) => (situation.holds.has(row.workload) && followSpill(row, situation)) || [],
  );
  // One action changes the room that the next could count on, so each look has at most one.
  const [action] = mayAct
    ? [...onward, ...dangers.flatMap((each) => actionAgainst(each, situation) ?? [])]
    : [];
  const actions = [...(action ? [action] : []), ...lifts(situation)];

  const urgent = dangers.flatMap((each) =>
    each.growers[0] ? findingOn(each.growers[0].row, situation, each.scope, each) : [],
  );
  const forecasts = [
    ...urgent,
    ...scopes.flatMap((scope) =>
      dangers.some((each) => each.scope === scope) ? [] : (forecastOf(scope, situation) ?? []),
    ),
    ...(level === 'off'
      ? []
      : picture.workloads.flatMap((row) => limitForecastOf(row, situation) ?? [])),
  ];
  const warned = new Map([...state.warned].filter(([, { at }]) => now - at < QUIET_SECONDS));
  const warnings = forecasts.filter((each) => {
    const isUrgent = urgent.includes(each);
    // Neither another grower on the same domains is news, nor the same grower seen on the whole host.
    const keys =
      each.limit === undefined ? [each.domains.join(), each.workload] : [`limit ${each.workload}`];
    const earlier = keys.flatMap((key) => warned.get(key) ?? []);
    const wasUrgent = earlier.some((last) => last.isUrgent);
    for (const key of keys) warned.set(key, { at: now, isUrgent: isUrgent || wasUrgent });
    // An action says all that an urgent warning would.
    return isUrgent ? !wasUrgent && !action : earlier.length === 0;
  });

  const alarming = new Set([...urgent, ...actions].map(({ workload }) => labelOf(workload)));
  const holds = actions.reduce(
    (all, each) => new Map(all).set(each.workload, held(all.get(each.workload), each, situation)),
    situation.holds,
  );
  return {
    state: {
      frames: withFrame(frames, frame),
      habits: withHabits(state.habits, frame, alarming),
      holds,
      warned,
    },
    forecasts,
    warnings,
    actions,
  };
}

/** Forgets those that have ended, and notes for each that is slowed whether memory is still short. */
function liveHolds(
  { holds }: GuardState,
  { now, picture }: GuardInput,
  frame: Frame,
): ReadonlyMap<string, Hold> {
  const live = [...holds].filter(([workload]) => frame.held.has(workload));
  return new Map(
    live.map(([workload, hold]) => {
      const { limited } = hold;
      const isTight =
        limited &&
        headroomIn(frame, limited.domains) <
          ROOM_AGAIN.floors * scopeOf(picture, limited.domains).floor;
      return [workload, isTight ? { ...hold, limited: { ...limited, tightAt: now } } : hold];
    }),
  );
}

function lifts(situation: Situation): GuardAction[] {
  const { picture, holds, level, now, frame } = situation;
  return picture.workloads.flatMap((row) => {
    const { limited } = holds.get(row.workload) ?? {};
    if (!limited || (level === 'contain' && now - limited.tightAt < ROOM_AGAIN.seconds)) return [];
    const figures = { headroom: headroomIn(frame, limited.domains), rate: 0 };
    return {
      ...findingOn(row, situation, { domains: limited.domains, isHost: false }, figures),
      lever: 'lift',
    } as const;
  });
}

function held(
  before: Hold | undefined,
  { lever, to = 0, domains }: GuardAction,
  { now, picture }: Situation,
): Hold {
  const hold = { spilledTo: [], ...before, at: now };
  if (lever === 'spill') return { ...hold, spilledTo: [...hold.spilledTo, to], movedTo: undefined };
  if (lever === 'move') return { ...hold, spilledTo: [], movedTo: to };
  if (lever === 'return') return { ...hold, spilledTo: [], isReturned: true };
  if (lever === 'lift' || lever === undefined) return { ...hold, limited: undefined };
  return {
    ...hold,
    limited: {
      lever,
      domains: domains.length > 0 ? domains : picture.domains.map(({ id }) => id),
      tightAt: now,
    },
  };
}
