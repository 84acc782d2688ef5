export type Target = { readonly atLeast: number } | { readonly atMost: number };

/** A line of the report: a figure, its baseline from the same run, and their ratio. */
export interface Finding {
  readonly work: string;
  readonly figure: string;
  readonly baseline?: string;
  readonly ratio?: number;
  readonly target?: Target;
}

const DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

export const number = (value: number): string => DIGITS.format(value);
export const rate = (perSecond: number): string => `${number(perSecond)}/s`;
export const megabytes = (bytes: number): string => `${number(bytes / 1e6)} MB`;
export const mebibytes = (bytes: number): string => `${number(bytes / 2 ** 20)} MiB`;

export function duration(seconds: number): string {
  if (seconds >= 1) return `${number(seconds)} s`;
  return seconds >= 1e-3 ? `${number(seconds * 1e3)} ms` : `${number(seconds * 1e6)} µs`;
}

export function isMiss({ ratio = NaN, target }: Finding): boolean {
  if (!target) return false;
  return !('atLeast' in target ? ratio >= target.atLeast : ratio <= target.atMost);
}

export const HEADER = '| Work | Measured | Baseline | Ratio | Target |\n|---|---|---|---|---|';

/** As a row of a Markdown table, ready for docs/performance.md. */
export function line(finding: Finding): string {
  const { work, figure, baseline = '', ratio, target } = finding;
  const bound =
    target && ('atLeast' in target ? `≥ ${number(target.atLeast)}` : `≤ ${target.atMost}`);
  const verdict = bound ? `${bound}: ${isMiss(finding) ? '**missed**' : 'met'}` : '';
  return `| ${[work, figure, baseline, ratio === undefined ? '' : number(ratio), verdict].join(' | ')} |`;
}
