import { LIMITS } from '../limits.js';
import { isRefusal, type Refusal, refuse } from '../refusal.js';
import { quote } from './text.js';

/** A size with its unit: `512pages`, `4GiB`, `1.5 G`. Every byte unit is binary. */
export type Amount = string;

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];
const PREFIXES = 'bkmgtpe';
const LONGEST_AMOUNT = 100;
const AMOUNT = /^(\d{1,20})(?:\.(\d{1,20}))?\s*(?:(pages?)|(b|bytes?)|([kmgtpe])i?b?)$/;
const UNIT_IN_WORDS =
  /(?<![a-z])(?:kilo|kibi|meg|mega|mebi|gig|giga|gibi|tera|tebi|peta|pebi|[kmgtp]i?(?=by))[ -]?(?:byte)?s?$/;
/** Thousands separators, all alike. A point is one only if there are several, as in 1.048.576. */
const THOUSANDS = /^[1-9]\d{0,2}(?:([,_'’\s])\d{3}(?:\1\d{3})*|(?:\.\d{3}){2,})(?!\d)/;
/** `1,500GB` is ambiguous, as the comma may be a decimal mark. In `1,500MB` that is unlikely. */
const AMBIGUOUS_COMMA = /^([1-9]\d{0,2}),(\d{3})\s*(?!page)([gtpe][a-z]*)$/;

/** Exactly `numerator / denominator` pages or bytes, so that rounding happens once. */
interface Quantity {
  readonly unit: 'pages' | 'bytes';
  readonly numerator: bigint;
  readonly denominator: bigint;
}

function parseQuantity(amount: Amount): Quantity | Refusal {
  const text = tidy(amount);
  const match = AMOUNT.exec(text);
  if (!match) return refuse('EINVAL', explainBadAmount(amount, text));
  const [, whole = '', fraction = '', pages, , prefix = 'b'] = match;
  const digits = BigInt(whole + fraction);
  const denominator = 10n ** BigInt(fraction.length);
  if (pages === undefined) {
    const numerator = digits << BigInt(10 * PREFIXES.indexOf(prefix));
    return { unit: 'bytes', numerator, denominator };
  }
  return digits % denominator === 0n
    ? { unit: 'pages', numerator: digits, denominator }
    : refuse('EINVAL', `${quote(amount)} is not a whole number of pages. Round it, or use bytes.`);
}

function tidy(amount: Amount): string {
  const text = amount.trim().toLowerCase();
  if (text.length > LONGEST_AMOUNT || AMOUNT.test(text) || AMBIGUOUS_COMMA.test(text)) return text;
  return text
    .replace(THOUSANDS, (digits) => digits.replace(/\D/g, ''))
    .replace(/^\./, '0.')
    .replace(UNIT_IN_WORDS, (word) => word.charAt(0));
}

function explainBadAmount(amount: Amount, text: string): string {
  if (/^\d{1,20}(\.\d{1,20})?$/.test(text)) {
    return `${text} has no unit, so it is ambiguous. Write ${likelyReadings(text).join(' or ')}.`;
  }
  const written = quote(amount.trim());
  const [, whole, rest, unit] = AMBIGUOUS_COMMA.exec(text) ?? [];
  if (unit !== undefined) {
    const symbol = BYTE_UNITS[PREFIXES.indexOf(unit.charAt(0))];
    return `${written} has two readings. Write ${whole}${rest}${symbol} or ${whole}.${rest}${symbol}.`;
  }
  if (text.endsWith('%')) {
    return `${written} is a share, and it is not evident of what. Write a size, as in 4GiB.`;
  }
  const remedy = text.includes(',')
    ? 'Use "." for decimals, as in 1.5GiB, and "," only between thousands.'
    : 'Write a number and a unit, as in 4GiB, 1.5G or 512pages.';
  return `${written} is not an amount. ${remedy}`;
}

/** The two largest units in which the number stays below a terabyte, or else bytes. */
function likelyReadings(number: string): string[] {
  const powers = [3, 2, 1, 0].filter((power) => !power || Number(number) * 1024 ** power < 2 ** 40);
  return powers.slice(0, 2).map((power) => {
    const size = Number(number) < 1024 ? '' : ` (${formatBytes(Number(number) * 1024 ** power)})`;
    return `${number}${BYTE_UNITS[power]}${size}`;
  });
}

/** A request rounds up to whole pages; a domain's size rounds down. */
export function toPages(
  amount: Amount,
  pageSize: number,
  rounding: 'up' | 'down' = 'up',
): number | Refusal {
  const quantity = parseQuantity(amount);
  if (isRefusal(quantity)) return quantity;
  const page = quantity.denominator * BigInt(quantity.unit === 'bytes' ? pageSize : 1);
  const pages = Number((quantity.numerator + (rounding === 'up' ? page - 1n : 0n)) / page);
  return pages <= LIMITS.pages
    ? pages
    : refuse('E2BIG', `${quote(amount)} is over the limit of 2^42 pages. Check its unit.`);
}

/** One spelling for each value, so that `4g` and `4096MiB` are the same request. */
export function normaliseAmount(amount: Amount): Amount | Refusal {
  const quantity = parseQuantity(amount);
  if (isRefusal(quantity)) return quantity;
  const { unit, numerator, denominator } = quantity;
  if (unit === 'pages') return `${numerator / denominator}pages`;
  if (numerator % denominator === 0n) return exactBytes(numerator / denominator);
  // A fraction of a byte matters to rounding, so the number stays as it is.
  const [, whole = '', fraction = '', , , prefix = 'b'] = AMOUNT.exec(tidy(amount)) ?? [];
  const symbol = BYTE_UNITS[PREFIXES.indexOf(prefix)] ?? '';
  return `${BigInt(whole)}.${fraction.replace(/0+$/, '')}${symbol}`;
}

/** An amount that reads back as exactly this many bytes, in the largest unit that divides it. */
export function exactBytes(bytes: number | bigint): Amount {
  let count = BigInt(bytes);
  let unit = 0;
  for (; count > 0n && count % 1024n === 0n && unit < BYTE_UNITS.length - 1; unit++) count /= 1024n;
  return `${count}${BYTE_UNITS[unit] ?? ''}`;
}

/** Rounded for people: `1.5 GiB`. */
export function formatBytes(bytes: number, round: (value: number) => number = Math.round): string {
  let value = bytes;
  let unit = 0;
  for (; Math.abs(value) >= 1024 && unit < BYTE_UNITS.length - 1; unit++) value /= 1024;
  const scale = Math.abs(value) < 10 ? 100 : 10;
  return `${round(value * scale) / scale} ${BYTE_UNITS[unit] ?? ''}`;
}

export function formatPages(pages: number, pageSize: number): string {
  return formatBytes(pages * pageSize);
}

/** Rounded down, so that asking for the printed amount never asks for more than there is. */
export function formatAtMost(pages: number, pageSize: number): string {
  return formatBytes(pages * pageSize, Math.floor);
}
