import type { DescribedPart, Remedy } from '@domainset/analysis';
import { formatBytes, formatPercent } from '@domainset/domain';
import { table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';

const WIDEST = 100;

/** Sentences as a list, wrapped to the terminal. In a pipe each stays on one line, for grep. */
export function renderFindings(findings: readonly string[]): string {
  const { isTTY, columns } = process.stdout;
  const width = Math.max(20, Math.min(WIDEST, columns || WIDEST) - 2);
  const line = new RegExp(`(\\S.{0,${width - 1}}|\\S+)(?: +|$)`, 'gu');
  const wrap = (text: string): string => (isTTY ? text.replace(line, '$1\n  ').trimEnd() : text);
  return findings.map((finding) => `• ${wrap(plain(finding))}`).join('\n');
}

export function renderCaveats(caveats: readonly string[]): string | false {
  return caveats.length > 0 && `${style.yellow('Bear in mind:')}\n${renderFindings(caveats)}`;
}

/** A smaller share is left out of the table. */
const LEAST_SHARE = 0.005;

export function renderParts(parts: readonly DescribedPart[]): string | false {
  const whole = parts.reduce((sum, { bytes }) => sum + bytes, 0);
  const rest = parts
    .filter(({ bytes }) => bytes < LEAST_SHARE * whole)
    .reduce((sum, { bytes }) => sum + bytes, 0);
  const rows = [
    ...parts.filter(({ bytes }) => bytes >= LEAST_SHARE * whole),
    ...(rest > 0 ? [{ name: 'all else', bytes: rest }] : []),
  ];
  const sizes = table(rows, [
    { title: `of ${formatBytes(whole)}`, cell: ({ name }) => name },
    { title: 'held', cell: ({ bytes }) => formatBytes(bytes), right: true },
    { title: 'share', cell: ({ bytes }) => formatPercent(bytes, whole), right: true },
  ]);
  const advice = parts.flatMap(({ name, bytes, advice }) =>
    advice === undefined ? [] : `${formatBytes(bytes)} was ${name}. ${advice}`,
  );
  return whole > 0 && paragraphs(sizes, renderFindings(advice));
}

export function renderRemedies(title: string, remedies: readonly Remedy[]): string | false {
  const lines = remedies.flatMap(({ text, command }) => [
    renderFindings([text]),
    ...(command ? [`    ${plain(command)}`] : []),
  ]);
  return lines.length > 0 && [style.bold(title), ...lines].join('\n');
}
