// Plays a recording through the guard, to say what it would have done about each past incident.
import {
  describeFinding,
  type Guard,
  type GuardFinding,
  type IncidentFacts,
  type Picture,
} from '@domainset/domain';
import { span } from '../explain/phrases.js';
import { isoTime } from '../history/period.js';
import { PictureVisitor, type TimedPicture } from '../recording/visitor.js';
import { NEW_GUARD, stepGuard } from './guard.js';
import type { GuardLedger } from './situation.js';

export interface TimedFinding extends GuardFinding {
  readonly time: string;
  readonly text: string;
}

export interface GuardedIncident extends IncidentFacts {
  readonly id: string;
  /** The first of each, in the time before it. */
  readonly warning?: TimedFinding;
  readonly action?: TimedFinding;
  readonly text: string;
}

export interface GuardReplay {
  readonly incidents: readonly GuardedIncident[];
  /** The first 100 that no shortage followed, nor a real rescue. */
  readonly unneeded: readonly TimedFinding[];
}

/** A finding belongs to an incident if it held until this long before it. */
const LEAD_UP_MS = 10 * 60_000;
const MOST_UNNEEDED = 100;
/** The recording is coarser than the guard's own looks, so it acts one picture ahead, but no further. */
const REACTION_SECONDS = { least: 1, most: 150 };

/** The recording does not show what an action would have changed, so only the first of a series counts. */
export class GuardPlayer extends PictureVisitor {
  private state = NEW_GUARD;
  private previous?: { readonly time: number; readonly picture: Picture };
  private readonly episodes: { first: TimedFinding; until: number }[] = [];

  constructor(
    from: number,
    private readonly level: Guard,
    private readonly ledger: GuardLedger,
  ) {
    super(from);
  }

  result(incidents: readonly (IncidentFacts & { readonly id: string })[]): GuardReplay {
    const used = new Set<TimedFinding>();
    const guarded = incidents.map((incident) => {
      const time = Date.parse(incident.time);
      const before = this.episodes
        .filter(
          ({ first, until }) =>
            first.time <= incident.time && time - until <= LEAD_UP_MS && concerns(first, incident),
        )
        .map(({ first }) => first);
      for (const each of before) used.add(each);
      const [warning, action] = [
        before.find(({ lever }) => !lever),
        before.find(({ lever }) => lever),
      ];
      const early = ({ time: then }: TimedFinding): string =>
        `${span((time - Date.parse(then)) / 1000)} before`;
      const texts = [
        warning
          ? `It would have warned ${early(warning)}: ${warning.text}`
          : 'It would not have warned.',
        action && `It would have acted ${early(action)}: ${action.text}`,
      ];
      return { ...incident, warning, action, text: texts.filter(Boolean).join(' ') };
    });
    return {
      incidents: guarded.filter(({ kind }) => kind !== 'rescue'),
      unneeded: this.episodes
        .map(({ first }) => first)
        .filter((each) => !used.has(each))
        .slice(0, MOST_UNNEEDED),
    };
  }

  protected show({ time, picture }: TimedPicture): void {
    const { previous, level, ledger } = this;
    this.previous = picture && { time, picture };
    if (!previous) return;
    const reaction = Math.min(
      REACTION_SECONDS.most,
      Math.max(REACTION_SECONDS.least, (2 * (time - previous.time)) / 1000),
    );
    const { state, forecasts, actions } = stepGuard(this.state, {
      now: previous.time / 1000,
      picture: previous.picture,
      level,
      ledger,
      reaction,
    });
    this.state = { ...state, holds: NEW_GUARD.holds };
    for (const finding of [...forecasts, ...actions]) this.note(finding, previous.time);
  }

  private note(finding: GuardFinding, time: number): void {
    const { domains, headroom, rate, workload, held, granted, lever, to, limit } = finding;
    const isSame = ({ first, until }: (typeof this.episodes)[number]): boolean =>
      time - until <= LEAD_UP_MS && !first.lever === !lever && first.workload === workload;
    const open = this.episodes.findLast(isSame);
    if (open) open.until = time;
    else
      this.episodes.push({
        first: {
          domains,
          headroom,
          rate,
          workload,
          held,
          granted,
          lever,
          to,
          limit,
          time: isoTime(time),
          text: describeFinding(finding),
        },
        until: time,
      });
  }
}

function concerns(
  { domains, workload, limit, lever }: GuardFinding,
  { domain, victim }: IncidentFacts,
): boolean {
  if (limit !== undefined && !lever) return workload === victim?.workload;
  return domain === undefined || domains.length === 0 || domains.includes(domain);
}
