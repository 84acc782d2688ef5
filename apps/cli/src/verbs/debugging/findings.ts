import { plain, style } from '../../render/text.js';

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
