import { isatty } from 'node:tty';
import colors from 'picocolors';

type Colors = ReturnType<typeof colors.createColors>;

function colorsFor(stream: NodeJS.WriteStream & { fd: number }): Colors {
  // picocolors' own detection turns colour on under CI, even without a terminal.
  return colors.createColors(isatty(stream.fd) && stream.hasColors());
}

/** Colours for standard output, and for standard error. Off a terminal they do nothing. */
export const style = colorsFor(process.stdout);
export const alert = colorsFor(process.stderr);

const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Makes users' text safe to print: nothing in it can move the cursor or reorder a line. */
export function plain(text: string): string {
  return text.replace(UNSAFE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Paragraphs with a blank line between them. Empty ones drop out. */
export function paragraphs(...parts: readonly (string | false | undefined)[]): string {
  return parts.filter(Boolean).join('\n\n');
}
