// NRI's wire has two layers of frames. The outer carries two streams of bytes over one socket, and
// each of those is a series of ttrpc's messages.
import { RefusalError } from '@domainset/domain';

/** ttrpc's own limit. A runtime splits a list of pods that would pass it. */
export const LARGEST_MESSAGE_BYTES = 4 * 2 ** 20;
/** containerd 1.7 hangs up on a larger outer frame. */
const LARGEST_SENT_BYTES = 4_096;
const HEADER_BYTES = { outer: 8, message: 10 };

/** The runtime calls the plugin on the first, and the plugin calls the runtime on the second. */
export const CONNECTIONS = { plugin: 1, runtime: 2 };
export const MESSAGE_TYPES = { request: 1, response: 2 };

export interface Frame {
  readonly connection: number;
  /** A response has that of its request. */
  readonly stream: number;
  readonly type: number;
  readonly body: Buffer;
}

export function encodeFrame({ connection, stream, type, body }: Frame): Buffer {
  const message = Buffer.concat([numbers(body.length, stream), Buffer.of(type, 0), body]);
  const parts: Buffer[] = [];
  for (let at = 0; at < message.length; at += LARGEST_SENT_BYTES) {
    const part = message.subarray(at, at + LARGEST_SENT_BYTES);
    parts.push(numbers(connection, part.length), part);
  }
  return Buffer.concat(parts);
}

export class FrameReader {
  private readonly outer = new Splitter(HEADER_BYTES.outer, 4, HEADER_BYTES.message);
  private readonly inner = new Map(
    Object.values(CONNECTIONS).map((id) => [id, new Splitter(HEADER_BYTES.message, 0, 0)]),
  );

  /** Gives the messages that these bytes complete. It throws on bytes that are not NRI's. */
  read(bytes: Buffer): Frame[] {
    return this.outer.split(bytes).flatMap((frame) => {
      const connection = frame.readUInt32BE(0);
      const inner = this.inner.get(connection);
      if (!inner) throw new RefusalError('EINVAL', `It wrote to connection ${connection}.`);
      return inner.split(frame.subarray(HEADER_BYTES.outer)).map((message) => ({
        connection,
        stream: message.readUInt32BE(4),
        type: message.readUInt8(8),
        body: message.subarray(HEADER_BYTES.message),
      }));
    });
  }
}

/** Cuts a stream into frames whose header gives their length. It copies a byte at most twice. */
class Splitter {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed: number;

  constructor(
    private readonly headerBytes: number,
    private readonly lengthAt: number,
    /** How much more than a message a frame may hold. */
    private readonly extraBytes: number,
  ) {
    this.needed = headerBytes;
  }

  split(chunk: Buffer): Buffer[] {
    if (chunk.length > 0) this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.needed) return [];
    const frames: Buffer[] = [];
    let rest = Buffer.concat(this.chunks);
    for (
      ;
      rest.length >= (this.needed = this.sizeOfFirstIn(rest));
      rest = rest.subarray(this.needed)
    )
      frames.push(rest.subarray(0, this.needed));
    [this.chunks, this.held] = [[rest], rest.length];
    return frames;
  }

  private sizeOfFirstIn(bytes: Buffer): number {
    const length = bytes.length < this.headerBytes ? 0 : bytes.readUInt32BE(this.lengthAt);
    if (length <= LARGEST_MESSAGE_BYTES + this.extraBytes) return this.headerBytes + length;
    const fact = `It announced a message of ${length} bytes, and the limit is ${LARGEST_MESSAGE_BYTES}.`;
    throw new RefusalError('E2BIG', fact);
  }
}

function numbers(first: number, second: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeUInt32BE(first, 0);
  bytes.writeUInt32BE(second, 4);
  return bytes;
}
