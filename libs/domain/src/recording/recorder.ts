import { abridged } from './abridge.js';
import { applyChanges, changeBetween, isNoChange, USUAL_THRESHOLDS } from './change.js';
import type { Boot, GapCause, RecordingEntry } from './entries.js';
import { jsonBytes, RECORDING } from './limits.js';
import type { Picture } from './picture.js';

/** One sample of a machine. */
export interface Sample {
  /** Milliseconds since the epoch, by the host's clock. */
  readonly now: number;
  /** Milliseconds by a monotonic clock, which reveals steps of the wall clock. */
  readonly uptime: number;
  readonly boot: Boot;
  readonly picture: Picture;
  /** The agent takes no more samples after this one. */
  readonly last?: boolean;
}

/** What an agent keeps between samples, to decide which are worth writing. */
export interface Recorder {
  readonly run?: string;
  readonly seen?: Pick<Sample, 'now' | 'uptime' | 'boot'>;
  readonly written?: Written;
  /** Why the next entry cannot build on the last. */
  readonly gap?: GapCause;
  /** A token bucket: the bytes that it may still write. It refills with time. */
  readonly budget: number;
  /** Whether it names only a few workloads, until its budget has recovered. */
  readonly coarse: boolean;
}

/** The state that a reader would rebuild from the entries written so far. */
interface Written {
  readonly picture: Picture;
  readonly at: number;
  readonly wholeAt: number;
  /** The bytes of changes after which a whole picture is due, which bounds a reader's work. */
  readonly bytesLeft: number;
}

const MIB = 1024 * 1024;
const DAY_MS = 86_400_000;
const WHOLE_EVERY_MS = DAY_MS / 4;
const LEAST_CHANGE_BYTES = 96 * 1024;
const CLOCK_STEP_MS = 2_000;
const COARSE_WORKLOADS = 16;
/** A full budget, a day's refill and one entry of debt stay under RECORDING.bytesPerDay. */
const BUDGET = { full: 4 * MIB, perDay: 16 * MIB, coarseBelow: MIB, fineAbove: 3 * MIB };

export function newRecorder(): Recorder {
  return { budget: BUDGET.full, coarse: false };
}

/** Makes the next entry a whole picture, after entries were dropped or a receipt asked for one. */
export function afterLoss(recorder: Recorder): Recorder {
  return { ...recorder, gap: recorder.gap ?? 'lost' };
}

/** The entry that a sample calls for, if any. Samples must come at least once a minute. */
export function recordSample(
  before: Recorder,
  sample: Sample,
): { recorder: Recorder; entry?: RecordingEntry } {
  const recorder = advanced(before, sample);
  const behindMs = (recorder.written?.at ?? -Infinity) - sample.now;
  // After the clock is set back a little, write nothing until it passes the last entry again.
  if (recorder.budget < 0 || (behindMs >= 0 && behindMs <= RECORDING.clockLeadMs))
    return { recorder };

  const { now, boot, last } = sample;
  const time = new Date(now).toISOString();
  const { written, gap } = recorder;
  const run = recorder.run ?? time;
  const timed = { time, run, ...(last && { last }) };
  const picture = abridged(sample.picture, recorder.coarse ? COARSE_WORKLOADS : undefined);
  const wrote = (entry: RecordingEntry, next: Written): ReturnType<typeof recordSample> => {
    const budget = recorder.budget - costOf(entry);
    return { recorder: { ...recorder, run, written: next, gap: undefined, budget }, entry };
  };
  const whole = (link: { after: string } | { gap?: GapCause }): ReturnType<typeof recordSample> => {
    const bytesLeft = Math.max(LEAST_CHANGE_BYTES, 4 * jsonBytes(picture));
    const entry = { type: 'PictureTaken', ...timed, ...link, boot, picture } as const;
    return wrote(entry, { picture, at: now, wholeAt: now, bytesLeft });
  };
  if (!written || gap) return whole(gap ? { gap } : {});

  const change = changeBetween(written.picture, picture, USUAL_THRESHOLDS);
  const isDue = last === true || now - written.at >= RECORDING.heartbeatMs;
  if (change && isNoChange(change) && !isDue) return { recorder };
  const after = new Date(written.at).toISOString();
  if (!change || now - written.wholeAt >= WHOLE_EVERY_MS) return whole({ after });
  const entry = { type: 'PictureChanged', ...timed, after, change } as const;
  const bytesLeft = written.bytesLeft - costOf(entry);
  if (bytesLeft < 0 || jsonBytes(change) > jsonBytes(picture)) return whole({ after });
  return wrote(entry, {
    ...written,
    picture: applyChanges(written.picture, [change]),
    at: now,
    bytesLeft,
  });
}

/** Refills the budget for the time since the last sample, and notes any gap. */
function advanced(recorder: Recorder, { now, uptime, boot }: Sample): Recorder {
  const seen = { now, uptime, boot };
  const earned = (Math.max(0, uptime - (recorder.seen ?? seen).uptime) / DAY_MS) * BUDGET.perDay;
  const budget = Math.min(BUDGET.full, recorder.budget + earned);
  const coarse = budget < (recorder.coarse ? BUDGET.fineAbove : BUDGET.coarseBelow);
  return { ...recorder, seen, budget, coarse, gap: recorder.gap ?? gapBefore(seen, recorder) };
}

function gapBefore(
  { now, uptime, boot }: NonNullable<Recorder['seen']>,
  { seen, written }: Recorder,
): GapCause | undefined {
  if (!seen || !written) return undefined;
  if (boot.id !== seen.boot.id) return 'reboot';
  if (Math.abs(now - seen.now - (uptime - seen.uptime)) > CLOCK_STEP_MS) return 'clock';
  if (now - written.at <= RECORDING.silenceMs) return undefined;
  // A heartbeat that was due at the last sample was held back by the budget.
  return seen.now - written.at >= RECORDING.heartbeatMs ? 'lost' : 'silent';
}

function costOf(entry: RecordingEntry): number {
  return jsonBytes(entry) + RECORDING.overheadBytes;
}
