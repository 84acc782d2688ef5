import { quote, type Refusal, refuse } from '@domainset/domain';
import { twoReadings } from './refusals.js';
import type { Recording, TimeContext } from './time-context.js';

/** Without its brackets it needs the kernel's six decimals, since 25.12 is a date. */
const SINCE_BOOT = /^\[ ?(\d{1,9})\.(\d+) ?\]$|^(\d{1,9})\.(\d{6})$/;
const MOST_BOOTS = 10;
const INSTEAD = 'Take the time from `journalctl -k` or `dmesg -T`.';

/** Reads dmesg's seconds since boot, to milliseconds since the epoch. */
export async function readSinceBoot(
  text: string,
  { now, recording }: TimeContext,
): Promise<number | Refusal | undefined> {
  const [seconds, fraction = ''] = SINCE_BOOT.exec(text)?.slice(1).filter(Boolean) ?? [];
  if (seconds === undefined) return undefined;
  const elapsed = Number(seconds + fraction.padEnd(3, '0').slice(0, 3));
  const boots = recording ? await bootsIn(recording) : [];
  const readings = boots
    .map((start) => start + elapsed)
    .filter((time, index) => time <= (boots[index - 1] ?? now));
  const [latest, earlier] = readings;
  if (latest === undefined) {
    const cause =
      boots.length > 0
        ? 'is later than any recorded boot of the host has lasted.'
        : 'counts seconds since a boot whose time is not known here. Name a recorded host.';
    return refuse('EINVAL', `${quote(text)} ${cause} ${INSTEAD}`);
  }
  if (earlier === undefined) return latest;
  return twoReadings(text, [
    `${iso(latest)} (the latest boot)`,
    `${iso(earlier)} (an earlier one)`,
  ]);
}

/** The start time of each recorded boot, the latest first. */
async function bootsIn(recording: Recording): Promise<number[]> {
  const starts: number[] = [];
  let { boot } = await recording();
  while (boot && starts.length < MOST_BOOTS) {
    const { id, time } = boot;
    starts.push(Date.parse(time));
    const before = await recording(iso(Date.parse(time) - 1));
    const known = !before.boot && before.previous ? await recording(before.previous) : before;
    boot = known.boot?.id === id ? undefined : known.boot;
  }
  return starts;
}

function iso(millis: number): string {
  return new Date(millis).toISOString();
}
