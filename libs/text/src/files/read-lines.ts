import { formatBytes, type Refusal, refuse } from '@domainset/domain';
import { detectEncoding, type Encoding, SAVE_AS_UTF8, strictDecoder } from './encoding.js';

/** Numbered from 1. A refusal's message leaves the number to the caller. */
export type Line =
  | { readonly number: number; readonly text: string }
  | { readonly number: number; readonly refusal: Refusal };

const LF = 0x0a;
const CR = 0x0d;
const NOTHING: Uint8Array = new Uint8Array();

/**
 * Yields the lines that each chunk completes, blank ones included, without waiting for more input.
 * It holds at most one chunk and `maxLineBytes`, however long the input or a line is.
 */
export async function* readLines(
  input: AsyncIterable<Uint8Array>,
  maxLineBytes: number,
): AsyncIterable<readonly Line[]> {
  let splitter: LineSplitter | undefined;
  let held = NOTHING;
  for await (const chunk of input) {
    const bytes = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
    if (bytes.length >= 2) splitter ??= new LineSplitter(detectEncoding(bytes), maxLineBytes);
    // Hold back a lone first byte, which cannot show the encoding, and any half of a UTF-16 unit.
    const usable = splitter ? bytes.length - (bytes.length % splitter.unitBytes) : 0;
    held = Uint8Array.from(bytes.subarray(usable));
    const lines = splitter?.push(bytes.subarray(0, usable)) ?? [];
    if (lines.length > 0) yield lines;
  }
  const last = (splitter ?? new LineSplitter('utf-8', maxLineBytes)).end(held);
  if (last.length > 0) yield last;
}

class LineSplitter {
  readonly unitBytes: 1 | 2;
  private readonly decode: (bytes: Uint8Array) => string | undefined;
  private pieces: Uint8Array[] = [];
  private pendingBytes = 0;
  private afterCr = false;
  private count = 0;

  constructor(
    private readonly encoding: Encoding,
    private readonly maxLineBytes: number,
  ) {
    this.unitBytes = encoding === 'utf-8' ? 1 : 2;
    this.decode = strictDecoder(encoding);
  }

  push(bytes: Uint8Array): Line[] {
    const { unitBytes } = this;
    const low = this.encoding === 'utf-16be' ? 1 : 0;
    const lines: Line[] = [];
    let start = 0;
    for (let at = 0; at + unitBytes <= bytes.length; at += unitBytes) {
      const byte = bytes[at + low];
      if (byte !== LF && byte !== CR) continue;
      if (unitBytes === 2 && bytes[at + 1 - low] !== 0) continue;
      // A CR ends its line at once, so an LF right after it has nothing left to end.
      const endsCrLf = byte === LF && this.afterCr && at === start && this.pendingBytes === 0;
      if (!endsCrLf) lines.push(this.finish(bytes.subarray(start, at)));
      this.afterCr = byte === CR;
      start = at + unitBytes;
    }
    this.keep(bytes.subarray(start));
    return lines;
  }

  end(rest: Uint8Array): Line[] {
    const lines = this.push(rest);
    return this.pendingBytes === 0 ? lines : [...lines, this.finish(NOTHING)];
  }

  private keep(piece: Uint8Array): void {
    this.pendingBytes += piece.length;
    // Copied, since the producer may reuse its buffer.
    if (piece.length > 0 && this.pendingBytes <= this.maxLineBytes) {
      this.pieces.push(new Uint8Array(piece));
    }
  }

  private finish(tail: Uint8Array): Line {
    const { pieces } = this;
    const number = ++this.count;
    const length = this.pendingBytes + tail.length;
    this.pieces = [];
    this.pendingBytes = 0;
    if (length > this.maxLineBytes) {
      const message = `the line is over the limit of ${formatBytes(this.maxLineBytes)}. Shorten it, or check the file's line ends.`;
      return { number, refusal: refuse('E2BIG', message) };
    }
    const text = this.decode(pieces.length === 0 ? tail : Buffer.concat([...pieces, tail]));
    if (text !== undefined && !text.includes('\0')) return { number, text };
    const message = `the line is not valid ${this.encoding.toUpperCase()} text. ${SAVE_AS_UTF8}`;
    return { number, refusal: refuse('EINVAL', message) };
  }
}
