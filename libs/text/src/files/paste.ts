import { stripVTControlCharacters } from 'node:util';

const ODD_SPACES = /[\u00a0\u2000-\u200a\u202f\u3000]/g;
const INVISIBLES = /[\u200b\u200e\u200f\u2060]/g;
const MAIL_QUOTE = /^[ \t]*>(?: ?>){0,20} ?/;
const FENCE = /^\s*(?:```|~~~)[\w`~ -]*$/;
const PROMPT =
  /^(?:[$%❯➜]|PS .*>|\[.*@.*\] ?[$#]|(?:\(\S+\) )?[^\s@:#"]+@.*[$#%>]|[\w.-]+[$#%])(?:\s|$)/;
const LONGEST_PROMPT = 200;

/**
 * Splits a paste into lines, without what terminals, web pages and mail add to them: colours, odd
 * spaces, quoting and code fences. Indentation stays, and every line keeps its number.
 */
export function pastedLines(text: string): string[] {
  return stripVTControlCharacters(text)
    .replace(ODD_SPACES, ' ')
    .replace(INVISIBLES, '')
    .split('\n')
    .map((line) => line.replace(MAIL_QUOTE, ''))
    .map((line) => (FENCE.test(line) ? '' : line));
}

export function isPrompt(line: string): boolean {
  return PROMPT.test(line.trim().slice(0, LONGEST_PROMPT));
}

/** Blanks the shell prompts above and below a document. */
export function withoutPrompts(lines: readonly string[]): string[] {
  const isContent = (line: string): boolean => line.trim() !== '' && !isPrompt(line);
  const first = lines.findIndex(isContent);
  const last = lines.findLastIndex(isContent);
  return lines.map((line, index) => (index < first || index > last ? '' : line));
}
