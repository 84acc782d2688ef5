import { DateTime, FixedOffsetZone, IANAZone, type Zone } from 'luxon';
import { quote, type Refusal, refuse } from '@domainset/domain';

/** Hours from UTC. The first nine are all that this product prints. */
const ABBREVIATIONS = new Map(
  // prettier-ignore
  Object.entries({
    UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, Z: 0,
    EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7,
    MSK: 3, HKT: 8, SGT: 8, JST: 9, KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13,
  }),
);

const AMBIGUOUS = new Map([
  ['CST', ['America/Chicago', 'Asia/Shanghai']],
  ['IST', ['Asia/Kolkata', 'Europe/Dublin', 'Asia/Jerusalem']],
  ['BST', ['Europe/London', 'Asia/Dhaka']],
  ['AST', ['America/Halifax', 'Asia/Riyadh']],
]);

const OFFSET =
  /(?:\b(?:UTC|GMT) ?|(?<=[:T]\d\d(?:[.,]\d+)?(?: ?[ap]m)?|T\d{4,6}) ?)([+-])(\d\d?)(?::?([0-5]\d))?(?= |$)/i;
const REGION = /\b(?!now\b)[a-z]{2,}(?:\/[a-z][\w+-]*)+/i;
const WORD = /(?<![a-z])[a-z]+(?![a-z])/gi;

/** Takes the zone out of a text, wherever it stands. */
export function splitZone(text: string): { rest: string; zone?: Zone } | Refusal {
  const without = (
    { 0: found, index }: RegExpExecArray,
    zone: Zone,
  ): { rest: string; zone: Zone } => {
    const rest = `${text.slice(0, index).trimEnd()} ${text.slice(index + found.length).trimStart()}`;
    return { rest: rest.trim(), zone };
  };
  const region = REGION.exec(text);
  if (region) {
    const zone = IANAZone.create(region[0]);
    return zone.isValid ? without(region, zone) : notAZone(region[0]);
  }
  const offset = OFFSET.exec(text);
  if (offset) {
    const [written, sign, hours, minutes = 0] = offset;
    if (Number(hours) > 14) return notAZone(written.trim());
    const east = Number(hours) * 60 + Number(minutes);
    return without(offset, FixedOffsetZone.instance(sign === '-' ? -east : east));
  }
  for (const word of text.matchAll(WORD)) {
    const name = word[0].toUpperCase();
    const hours = ABBREVIATIONS.get(name);
    if (hours !== undefined) return without(word, FixedOffsetZone.instance(hours * 60));
    const readings = AMBIGUOUS.get(name)?.join(' or ');
    if (readings) return refuse('EINVAL', `${name} names more than one zone. Write ${readings}.`);
  }
  return { rest: text };
}

export function notAZone(name: string): Refusal {
  const remedy = 'Write it as Europe/Berlin or +01:00.';
  return refuse('EINVAL', `${quote(name)} is not a known zone. ${remedy}`);
}

/** What a clock on the wall shows, held as a time in UTC so that no change of clocks touches it. */
export type WallTime = DateTime;

export function wallTimeOf(time: DateTime): WallTime {
  return time.setZone('utc', { keepLocalTime: true });
}

/** The first instant that a wall time stands for, or where the clocks went if they skipped it. */
export function firstInstant(wall: WallTime, zone: Zone): DateTime {
  return DateTime.min(...wall.setZone(zone, { keepLocalTime: true }).getPossibleOffsets()) ?? wall;
}

/** As clocks change, an hour of wall time is skipped or happens twice. */
export function onlyInstant(text: string, wall: WallTime, zone: Zone): DateTime | Refusal {
  const time = wall.setZone(zone, { keepLocalTime: true });
  const skipped = wallTimeOf(time).toMillis() - wall.toMillis();
  const readings = skipped === 0 ? time.getPossibleOffsets() : [time.minus(skipped), time];
  if (readings.length < 2) return time;
  const cause = skipped
    ? `never happened in ${zone.name}, as the clocks went forward`
    : `happened twice in ${zone.name}, as the clocks went back`;
  const spellings = readings.map((each) => each.toISO({ suppressMilliseconds: true }));
  return refuse('EINVAL', `${quote(text)} ${cause}. Write ${spellings.join(' or ')}.`);
}
