import { isRefusal, type Refusal, refuse } from '../refusal.js';
import { type Amount, normaliseAmount, toPages } from './amount.js';
import { quote } from './text.js';

/** An amount, or a percentage such as `12.5%`. The field that holds it determines of what. */
export type Portion = Amount;

const SHARE = /^(?=\.?\d)(\d{0,9})(?:\.(\d{1,6}))?\s*%$/;
const MILLION = 1_000_000;

export function isShare(portion: Portion): boolean {
  return portion.trimEnd().endsWith('%');
}

export function normalisePortion(portion: Portion): Portion | Refusal {
  if (!isShare(portion)) return normaliseAmount(portion);
  const millionths = readShare(portion);
  return isRefusal(millionths) ? millionths : `${millionths / MILLION}%`;
}

/** An amount rounds up, but a share rounds down, so that two halves fit in the whole. */
export function portionToPages(
  portion: Portion,
  pageSize: number,
  whole: number,
): number | Refusal {
  if (!isShare(portion)) return toPages(portion, pageSize);
  const millionths = readShare(portion);
  if (isRefusal(millionths)) return millionths;
  return Number((BigInt(whole) * BigInt(millionths)) / BigInt(100 * MILLION));
}

/** In millionths of one per cent. */
function readShare(text: string): number | Refusal {
  const [, whole, fraction = ''] = SHARE.exec(text.trim()) ?? [];
  const millionths = Number(whole) * MILLION + Number(fraction.padEnd(6, '0'));
  if (millionths <= 100 * MILLION) return millionths;
  return refuse('EINVAL', `${quote(text)} is not a share. Give one from 0% to 100%, as in 12.5%.`);
}
