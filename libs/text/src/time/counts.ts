import type { Refusal } from '@domainset/domain';
import { twoReadings } from './refusals.js';
import type { TimeContext } from './time-context.js';

/** Seconds since the epoch, or milli-, micro- or nanoseconds with three, six or nine more digits. */
const EPOCH = /^@?(\d{10})(?:\.(\d+)|((?:\d{3}){0,3}))$|^@(\d{1,9})(?:\.(\d+))?$/;
const EXPONENT = /^\d\.\d+e\+?0?9$/i;
const PACKED = /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)?([0-5]\d)?$/;

/** Reads a count since the epoch, to milliseconds. */
export function readEpoch(text: string, { now }: TimeContext): number | Refusal | undefined {
  if (EXPONENT.test(text)) return Math.round(Number(text) * 1000);
  const [seconds, fraction = ''] = EPOCH.exec(text)?.slice(1).filter(Boolean) ?? [];
  if (seconds === undefined) return undefined;
  const millis = Number(seconds + fraction.padEnd(3, '0').slice(0, 3));
  const packed = unpack(text);
  // If the epoch time is in the future, the digits may well be a packed date, so ask which.
  if (packed === undefined || millis <= now) return millis;
  const counted = `@${seconds} (${new Date(millis).toISOString()})`;
  return twoReadings(text, [packed, counted]);
}

/** Spells out a date and time that were written as digits alone, such as 20260303140509. */
export function unpack(text: string): string | undefined {
  const [, year, month, day, hour, minute = '00', second = '00'] = PACKED.exec(text) ?? [];
  return year && `${year}-${month}-${day}T${hour}:${minute}:${second}`;
}
