export { formatPercent as percent } from '@domainset/domain';

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });

export function count(value: number): string {
  return WHOLE.format(value);
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function sum<Item>(items: readonly Item[], of: (item: Item) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

/** `part` of `whole` as a CSS percentage, clamped to 0-100%. */
export function share(part: number, whole: number): string {
  return `${whole > 0 ? Math.max(0, Math.min(100, (100 * part) / whole)) : 0}%`;
}

/** Keeps each number on one line with its unit, and each domain with its id. */
export function unbroken(sentence: string): string {
  return sentence.replace(/(?<=\d) (?=[KMGTPE]iB)|(?<=domain) (?=\d)/g, '\u00a0');
}
