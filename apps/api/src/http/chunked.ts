import { once } from 'node:events';
import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyReply } from 'fastify';

type Write = (chunk: Uint8Array) => Promise<unknown>;

const JSON_TYPE = 'application/json; charset=utf-8';

/**
 * Streams the chunks that `produce` writes, followed by the string that it returns. If it writes no
 * chunk, that string is the whole body, and is returned for the caller to send as usual.
 */
export async function sendChunked(
  reply: FastifyReply,
  signal: AbortSignal,
  beforeHeaders: () => void,
  produce: (write: Write) => Promise<string>,
): Promise<string | undefined> {
  const { raw } = reply;
  let drained: Promise<unknown> | undefined;
  const write: Write = async (chunk) => {
    if (!raw.headersSent) {
      beforeHeaders();
      raw.writeHead(200, reply.type(JSON_TYPE).hijack().getHeaders() as OutgoingHttpHeaders);
    }
    if (raw.write(chunk)) return;
    await (drained ??= once(raw, 'drain', { signal }).finally(() => (drained = undefined)));
  };
  const end = await produce(write).catch((error: unknown) => {
    // Cut the connection, so that a truncated body cannot pass for a complete one.
    if (raw.headersSent) raw.destroy();
    throw error;
  });
  if (raw.headersSent) return void raw.end(end);
  void reply.type(JSON_TYPE);
  return end;
}
