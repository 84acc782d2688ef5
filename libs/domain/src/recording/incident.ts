import { abridged } from './abridge.js';
import {
  applyChanges,
  balanced,
  changeBetween,
  FINE_THRESHOLDS,
  type PictureChange,
} from './change.js';
import type { GuardFinding } from './guard.js';
import { jsonBytes, RECORDING } from './limits.js';
import type { Picture } from './picture.js';

export const INCIDENT_KINDS = [
  'oom-kill',
  'domain-exhausted',
  'pool-exhausted',
  'pressure',
  'allocation-failure',
  'domain-filling',
  'limit-nearing',
  'rescue',
] as const;

/** The daemons that kill before the kernel would. */
export const KILLERS = ['systemd-oomd', 'earlyoom'] as const;

export type IncidentKind = (typeof INCIDENT_KINDS)[number];

export interface Victim {
  readonly workload?: string;
  readonly tenant?: string;
  readonly cgroup?: string;
  readonly process?: string;
  readonly pid?: number;
}

/** What a list shows of an incident. */
export interface IncidentFacts {
  readonly kind: IncidentKind;
  readonly time: string;
  /** The domain that ran out, if one did. */
  readonly domain?: number;
  /** The page size of the huge pool that ran out, in bytes. */
  readonly pool?: number;
  readonly victim?: Victim;
  /** Absent if it was the kernel. */
  readonly killer?: (typeof KILLERS)[number];
  /** The time of the kill that it is an echo of. Lists show only that one. */
  readonly follows?: string;
  /** For a forecast or a rescue. */
  readonly guard?: GuardFinding;
}

export interface Evidence {
  /** What the kernel logged. */
  readonly report?: string;
  readonly footage?: Footage;
}

export type Incident = IncidentFacts & Evidence;

export interface Frame {
  readonly time: string;
  readonly picture: Picture;
}

/** The last minutes at fine grain: a first frame, and each later one as a change. */
export interface Footage extends Frame {
  readonly changes: readonly { readonly time: string; readonly change: PictureChange }[];
}

/** Kills for want of the same memory are one cascade, while they come this close and for this long. */
export const CASCADE = { gapSeconds: 60, longestSeconds: 600 } as const;

/** Two reports of the same subject within this time are one incident, seen by two agents. */
const SAME_INCIDENT_MS = 60_000;

export function isSameIncident(a: IncidentFacts, b: IncidentFacts): boolean {
  const isClose = Math.abs(Date.parse(a.time) - Date.parse(b.time)) < SAME_INCIDENT_MS;
  return isClose && subjectOf(a) === subjectOf(b);
}

/** A key that distinguishes an incident from others at the same time. */
export function subjectOf({ kind, domain, pool, victim, guard }: IncidentFacts): string {
  const action = guard ? [guard.workload, guard.lever, guard.to] : [];
  return JSON.stringify([kind, domain, pool, victim?.pid ?? victim?.workload, ...action]);
}

/** Packs frames, oldest first. It leaves out the oldest if they would pass the limits. */
export function footageOf(frames: readonly Frame[]): Footage | undefined {
  let kept = frames
    .slice(-RECORDING.footageFrames)
    .map(({ time, picture }) => ({ time, picture: abridged(picture) }));
  for (;;) {
    const footage = packed(kept);
    if (!footage || kept.length === 1 || jsonBytes(footage) <= RECORDING.footageBytes)
      return footage;
    kept = kept.slice(Math.ceil(kept.length / 4));
  }
}

export function* framesOf({ time, picture, changes }: Footage): Generator<Frame> {
  yield { time, picture };
  let written = picture;
  for (const { time: later, change } of changes) {
    written = applyChanges(written, [change]);
    yield { time: later, picture: balanced(written) };
  }
}

function packed(frames: readonly Frame[]): Footage | undefined {
  const [first, ...later] = frames;
  if (!first) return undefined;
  const changes: Footage['changes'][number][] = [];
  let written = first.picture;
  for (const [index, { time, picture }] of later.entries()) {
    const change = changeBetween(written, picture, FINE_THRESHOLDS);
    if (!change) return packed(later.slice(index));
    changes.push({ time, change });
    written = applyChanges(written, [change]);
  }
  return { ...first, changes };
}
