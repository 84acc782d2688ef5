import { quote } from '@domainset/domain';
import { fail } from './refusals.js';

const UNIT = /^(?:b|bytes?|([kmgtpe])(?:ib|(b))?)$/i;

/** A size as libvirt reads it: KiB by default, and unlike ours, its KB, MB and GB are decimal. */
export function libvirtBytes(what: string, count = '', unit = 'KiB'): number {
  const [known, prefix = 'b', decimal] = UNIT.exec(unit) ?? [];
  if (known === undefined) fail(`${what} has the unit ${quote(unit)}. Use KiB, MiB or GiB.`);
  const scale = (decimal ? 1000 : 1024) ** 'bkmgtpe'.indexOf(prefix.toLowerCase());
  const bytes = Math.ceil((libvirtCount(what, count) * scale) / 1024) * 1024;
  return Number.isSafeInteger(bytes) ? bytes : fail(`${what} is over 8 PiB. Check its unit.`);
}

export function libvirtCount(what: string, count = ''): number {
  if (/^\s*\d{1,15}\s*$/.test(count)) return Number(count);
  return fail(`${what} is ${quote(count)}. Give a whole number.`);
}
