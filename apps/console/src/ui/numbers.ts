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

/** Never 0% for something or 100% for nearly all, which would each mislead. */
export function percent(part: number, whole: number): string {
  const rounded = whole > 0 ? Math.round((100 * part) / whole) : 0;
  if (rounded === 0 && part > 0 && whole > 0) return '<1%';
  return `${rounded === 100 && part < whole ? 99 : rounded}%`;
}

/** As a CSS length. */
export function share(part: number, whole: number): string {
  return `${whole > 0 ? Math.max(0, Math.min(100, (100 * part) / whole)) : 0}%`;
}

/** Rounded down, as the service's sentences have it. */
export function locality(localShare: number): string {
  return `${Math.floor(localShare * 100)}%`;
}

/** Keeps each number on one line with its unit, and each domain with its id. */
export function unbroken(sentence: string): string {
  return sentence.replace(/(?<=\d) (?=[KMGTPE]iB)|(?<=domain) (?=\d)/g, '\u00a0');
}
