import { isUtf8 } from 'node:buffer';
import { UNREADABLE } from './encoding.js';

const LONGEST_CHARACTER = 4;
const MARKED_BYTE = /\ufffd([89a-f][\da-f])/;

/**
 * The kernel lets a file or a process be named by any bytes. One that is not UTF-8 becomes U+FFFD
 * and its two hex digits, so that names stay valid text and stay distinct. `\xff` would not do,
 * because systemd's names hold such text already.
 */
export function textOfName(bytes: Buffer): string {
  const plain = bytes.toString();
  if (!plain.includes(UNREADABLE)) return plain;
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const character = characterAt(bytes, at);
    text += character ?? UNREADABLE + bytes.toString('hex', at, at + 1);
    at += character === undefined ? 1 : Buffer.byteLength(character);
  }
  return text;
}

/** Undoes `textOfName`, for a path that is to be opened. */
export function pathOfName(text: string): string | Buffer {
  if (!text.includes(UNREADABLE)) return text;
  const parts = text.split(MARKED_BYTE);
  return Buffer.concat(parts.map((part, index) => Buffer.from(part, index % 2 ? 'hex' : 'utf8')));
}

/** Undoes the `\x2d` of systemd and of /dev/kmsg. */
export function unescapeBytes(text: string): string {
  return text.replace(/(?:\\x[\da-f]{2})+/g, (run) =>
    textOfName(Buffer.from(run.replaceAll('\\x', ''), 'hex')),
  );
}

/** A real U+FFFD does not count, so that it cannot be taken for a mark. */
function characterAt(bytes: Buffer, at: number): string | undefined {
  for (let length = 1; length <= LONGEST_CHARACTER; length++) {
    const part = bytes.subarray(at, at + length);
    if (isUtf8(part)) return part.toString() === UNREADABLE ? undefined : part.toString();
  }
  return undefined;
}
