import { type Refusal, refuse, within } from '@domainset/domain';
import { detectEncoding, SAVE_AS_UTF8, strictDecoder, UNREADABLE } from './encoding.js';

/** Enough for a prompt or a comment in a legacy code page, too little for a file that is not text. */
const MOST_UNREADABLE_SHARE = 0.2;

const SIGNATURES: readonly (readonly [hex: string, problem: string])[] = [
  ['1f8b', 'this is gzip data, not text. Unpack it first.'],
  ['504b0304', 'this is a ZIP archive or an office document, not text. Give the plain text in it.'],
  ['89504e47', 'this is a PNG image, not text. Give the text itself.'],
  ['255044462d', 'this is a PDF document, not text. Give the text itself.'],
  ['7b5c727466', `this is rich text (RTF), not plain text. ${SAVE_AS_UTF8}`],
  ['fffe0000', `this is UTF-32. ${SAVE_AS_UTF8}`],
  ['0000feff', `this is UTF-32. ${SAVE_AS_UTF8}`],
];

/**
 * Decodes a file as people save it, to text with `\n` line ends. No code page is guessed: a few
 * stray bytes become U+FFFD, which a reader refuses if it needs that part of the text.
 */
export function decodeText(bytes: Uint8Array, source?: string): string | Refusal {
  const text = decode(bytes);
  if (typeof text !== 'string') return source === undefined ? text : within(source, text);
  // Concatenated files have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
  const plain = text.replace(/\r+\n?/g, normaliseBreak).replaceAll('\uFEFF', '');
  return plain.endsWith('\x1a') ? plain.slice(0, -1) : plain;
}

function normaliseBreak(found: string): string {
  return found.endsWith('\n') ? '\n' : '\n'.repeat(found.length);
}

function decode(bytes: Uint8Array): string | Refusal {
  const start = Buffer.from(bytes.subarray(0, 8)).toString('hex');
  const signature = SIGNATURES.find(([hex]) => start.startsWith(hex));
  if (signature) return refuse('EINVAL', signature[1]);

  const encoding = detectEncoding(bytes);
  const exact = strictDecoder(encoding)(bytes);
  const text = exact ?? new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) return refuse('EINVAL', `this is binary data. ${SAVE_AS_UTF8}`);
  if (exact !== undefined) return exact;
  if (encoding !== 'utf-8') {
    return refuse('EINVAL', `this UTF-16 text is damaged or cut off. ${SAVE_AS_UTF8}`);
  }
  const unreadable = text.length - text.replaceAll(UNREADABLE, '').length;
  return unreadable <= text.length * MOST_UNREADABLE_SHARE
    ? text
    : refuse('EINVAL', `this is neither UTF-8 nor UTF-16. ${SAVE_AS_UTF8}`);
}
